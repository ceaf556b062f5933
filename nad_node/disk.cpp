#include "nad_node/disk.hpp"

#include <fmt/core.h>

#include "actors/calls.hpp"
#include "actors/membership.hpp"
#include "nad_node/catalog_store.hpp"
#include "nad_node/direct_reads.hpp"
#include "nad_node/map_store.hpp"
#include "nad_node/order_sequence.hpp"
#include "nad_node/relay.hpp"
#include "nad_node/shard_writes.hpp"
#include "nad_node/voter.hpp"

namespace nadcast {
namespace {

constexpr size_t kBadShardsPerList = 4096;
// A change that the file manager must know of is in so many heartbeats, as some may be lost.
constexpr int kReportsOfChange = 4;
constexpr uint64_t kStepsOfFill = 1024;

class Disk : public Role {
 public:
  Disk(Ports& ports, const DiskSettings& settings, Delivery::Make make_delivery)
      : ports_(ports),
        settings_(settings),
        reservation_lease_(std::max(settings_.down_after(), 2 * kLongestRoundTrip)),
        incarnation_(ports.random_id()),
        membership_(ports, settings_, settings_.map, settings_.map.all().cluster,
                    {.report = [this](auto heartbeat) { report(heartbeat.initDisk()); },
                     .on_map = [this](ClusterMap map) { on_map(std::move(map)); },
                     .may_skip = [this] { return may_skip_heartbeat(); }}),
        drive_(
            ports, settings_, membership_.clock(), [this] { return delivery_->slack(); },
            [this] {
              reads_.locate();
              writes_.place();
            }),
        reads_(ports, membership_.clock(), drive_, damage_),
        writes_(ports, membership_.clock(), drive_, damage_),
        streams_(settings_, drive_.speed(),
                 count_of(settings_.map.all().node_of(ports.name())->disks)),
        delivery_(make_delivery({ports, settings_, membership_.clock(), drive_, reads_, streams_})),
        inspector_(ports, settings_, drive_, reads_, damage_),
        claim_(drive_.claim_at_start()) {
    ports.log(fmt::format("a read costs {} us, plus its bytes at {:.1f} MB/s",
                          drive_.speed().access.count(),
                          static_cast<double>(drive_.speed().bytes_per_second) / 1e6));
    drive_.reclaim([] {});  // A removal may have been cut short.
  }

  void check(wire::Envelope::Reader message) const override {
    check_schedules(message);
    if (message.isNews()) check_news(message.getNews());
    if (message.isHandOver()) check_news(message.getHandOver());
  }

  void on_message(wire::Envelope::Reader message, const Bytes& payload) override {
    is_from_direct_client(message) ? on_client(message, payload) : dispatch(message, payload);
    delivery_->keep_rounds();
    drive_.work();
  }

 private:
  // What the file manager acts on. It can wait for the rest of a report.
  struct Condition {
    uint64_t fill = 0;
    bool is_auditing = false;
    bool is_slow = false;
    bool has_damaged_index = false;
    bool refuses_writes = false;
    MapVersion map;

    bool operator==(const Condition&) const = default;
  };

  void on_client(wire::Envelope::Reader message, const Bytes& payload) {
    const auto capability = Capability::of(message, payload, settings_.secret, ports_.unix_time());
    if (capability && message.isRead()) direct_reads_.on_read(*capability, message.getRead());
    if (capability && message.isPing()) on_ping(Caller::of(message));
  }

  void dispatch(wire::Envelope::Reader message, const Bytes& payload) {
    using Type = wire::Envelope;
    const std::string from = message.getFrom();
    switch (message.which()) {
      case Type::READ:
        return delivery_->on_read(from, message.getRead());
      case Type::ASK_BID:
        return delivery_->on_ask_bid(from, message.getAskBid());
      case Type::WRITE:
        return on_write(from, message.getWrite(), payload);
      case Type::FLUSH:
        return on_flush(Caller::of(message), message.getFlush());
      case Type::LIST_BAD_SHARDS:
        return list_bad_shards(Caller::of(message), TitleId{message.getListBadShards().getTitle()});
      case Type::PING:
        return on_ping(Caller::of(message));
      case Type::PULSE:
      case Type::MAP:
        return membership_.on_message(message);
      case Type::LEASE:
        membership_.on_message(message);
        return voter_.on_lease(from, message.getLease());
      case Type::FETCH_MAP:
        return map_store_.send_to(from);
      case Type::RESERVE:
        return in_sequence(message.getReserve(),
                           [this, from](auto reserve) { on_reserve(from, reserve); });
      case Type::SETTLE:
        return in_sequence(message.getSettle(),
                           [this](auto settle) { apply(settle.getChanges()); });
      case Type::ROUND_ORDERS:
        return on_round_orders(message.getRoundOrders());
      case Type::NEWS:
        return relay_.on_news(message.getNews());
      case Type::HAND_OVER:
        return relay_.on_hand_over(from, message.getHandOver());
      case Type::ASK_NEWS:
        return relay_.on_ask(from, message.getAskNews());
      case Type::SEAT:
        return relay_.on_seat(message.getSeat());
      case Type::ROLL_CALL:
        if (from == membership_.file_manager()) membership_.beat();
        return;
      case Type::CLAIM:
        return on_claim(from, message.getClaim());
      case Type::FETCH_ENTRIES:
        return catalog_.on_fetch(from, message.getFetchEntries());
      case Type::LIST_ENTRIES:
        return on_list_entries(from, message.getListEntries());
      case Type::STORE_ENTRIES:
        return on_store_entries(from, message.getStoreEntries());
      default:
        return;
    }
  }

  void report(wire::DiskReport::Builder report) {
    report.setLife(incarnation_);
    auto claim = report.initClaim();
    claim.setEpoch(claim_.epoch);
    claim.setManager(claim_.manager);
    claim.setCluster(claim_.cluster);
    report.setClaimIsChecked(claim_.is_checked);
    if (map_store_.version().is_stored()) map_store_.version().write_to(report.initMapVersion());
    streams_.expire_reservations(ports_.now(), membership_.clock().round());
    streams_.report(report);
    inspector_.report(report);
    drive_.report(report);
    reads_.report(report);
    writes_.report(report);
    damage_.report(report);
    reported_refusal_ = report.getRefusesWrites();
    delivery_->report(report);
    relay_.report(report);
  }

  bool may_skip_heartbeat() {
    if (!relay_.may_skip_heartbeat()) return false;
    Message scratch;
    auto report = scratch->initHeartbeat().initDisk();
    inspector_.report(report);
    drive_.report(report);
    const Condition condition{
        report.getUsedBytes() / (report.getCapacityBytes() / kStepsOfFill + 1),
        report.getUnaudited() > 0,
        report.getSlow(),
        report.getIndexDamaged(),
        writes_.are_refused(),
        map_store_.version()};
    if (std::exchange(condition_, condition) != condition || !damage_.is_empty())
      reports_owed_ = kReportsOfChange;
    if (reports_owed_ == 0) return true;
    --reports_owed_;
    return false;
  }

  void on_map(ClusterMap map) {
    const bool had_standbys = settings_.map.has_standbys();
    map_store_.on_map(std::move(map), claim_.epoch, [this] { membership_.beat(); });
    if (had_standbys != settings_.map.has_standbys()) voter_.renew();
  }

  void on_ping(const Caller& caller) {
    Message message;
    message->initPong().setSlow(drive_.is_slow());
    caller.answer(ports_, message);
  }

  void list_bad_shards(const Caller& caller, TitleId title) {
    const std::vector<ShardKey> keys =
        damage_.list(title, kBadShardsPerList, ports_.random_id() >> 1);
    Message message;
    auto list = message->initBadShards(count_of(keys));
    for (unsigned i = 0; i < list.size(); ++i) keys[i].write_to(list[i]);
    caller.answer(ports_, message);
  }

  // Whatever finds the drive's queues full is dropped, and its sender repeats it.
  template <class Work, class Done>
  void chore(const Work& work, const Done& done) {
    if (!drive_.can_take_chore()) return;
    const auto result = std::make_shared<std::invoke_result_t<Work, ShardStore&>>();
    drive_.chore([work, result](ShardStore& store) { *result = work(store); },
                 [done, result] { done(*result); });
  }

  void on_write(const std::string& from, wire::Write::Reader write, const Bytes& shard) {
    const ShardKey key = ShardKey::from(write.getKey());
    writes_.write(write, shard, [this, from, key](const Result<>& result, bool is_durable) {
      // The file manager is to know before the put is repeated.
      if (writes_.are_refused() && !reported_refusal_) membership_.beat();
      Message message;
      auto written = message->initWritten();
      key.write_to(written.initKey());
      written.setIsDurable(is_durable);
      if (!result) result.error().write_to(written.initRefusal());
      ports_.send(from, message);
    });
  }

  void on_flush(const Caller& caller, wire::Flush::Reader flush) {
    chore([title = TitleId{flush.getTitle()}](ShardStore& store) { return store.flush(title); },
          [this, caller, expected = flush.getShards()](uint64_t held) {
            if (held == expected || expected == 0) return caller.answer(ports_, Result<>());
            caller.answer(ports_,
                          fail(Cause::UNAVAILABLE, ports_.name() + " restarted during the put"));
          });
  }

  // Fences off older file managers too.
  template <class Order, class Use>
  void in_sequence(Order order, Use use) {
    if (order.getEpoch() != claim_.epoch) return;
    relay_.leave();
    if (orders_.is_next(order.getPrevious()))
      return orders_.add(order.getSequence(), order.getPrevious(), [&] { use(order); });
    orders_.add(order.getSequence(), order.getPrevious(),
                [this, use, held = Record<typename Order::Reads>(order)] {
                  use(*held);
                  delivery_->keep_rounds();
                  drive_.work();
                });
  }

  void on_reserve(const std::string& from, wire::Reserve::Reader reserve) {
    streams_.expire_reservations(ports_.now(), membership_.clock().round());
    apply(reserve.getEarlier());
    std::vector<TransactionId> granted;
    std::vector<TransactionId> denied;
    for (const auto transaction : reserve.getTransactions()) {
      const TransactionId id{transaction.getId()};
      std::vector<StreamOrder> orders;
      for (const auto order : transaction.getOrders()) orders.push_back(StreamOrder::from(order));
      const bool fits = streams_.reserve(id, orders, transaction.getContingency(),
                                         ports_.now() + reservation_lease_);
      (fits ? granted : denied).push_back(id);
    }
    send_verdict(from, granted, denied);
  }

  void send_verdict(const std::string& to, const std::vector<TransactionId>& granted,
                    const std::vector<TransactionId>& denied) {
    Message message;
    auto verdict = message->initVerdict();
    write_ids(verdict.initGranted(count_of(granted)), granted);
    write_ids(verdict.initDenied(count_of(denied)), denied);
    ports_.send(to, message);
  }

  void apply(wire::Changes::Reader message) {
    delivery_->apply(StreamTable::Changes::from(message));
  }

  void on_round_orders(wire::RoundOrders::Reader orders) {
    if (orders.getEpoch() == claim_.epoch) delivery_->on_round_orders(orders);
  }

  void on_claim(const std::string& from, wire::Claim::Reader message) {
    const Claim claim{message.getEpoch(), message.getManager(), message.getCluster()};
    if (!claim_.is_checked) correct_claim(message);
    if (claim_.cluster != 0 && claim.cluster != claim_.cluster) {
      // This claim may be from before the file manager saw ours, which may only be damaged.
      if (!claim_.is_checked && !message.hasKnownIds())
        return ports_.warn("its store seems to belong to another cluster");
      throw std::runtime_error("its store belongs to another cluster");
    }
    if (claim.epoch > claim_.epoch && voter_.accepts(claim)) {
      claim_ = claim;
      orders_.reset();
    }
    if (claim.epoch != claim_.epoch || claim.manager != claim_.manager) return;
    voter_.renew();
    membership_.follow(from);
    claim_ = claim;
    const auto accept = [claim, queued = writes_.titles()](ShardStore& store) {
      if (store.claim() != claim) store.store_claim(claim);
      return store.unfinished(queued);
    };
    chore(accept, [this, from, claim, is_paged = message.getTakesPages()](const auto& unfinished) {
      send_inventory(from, claim, is_paged, unfinished);
    });
  }

  // A claim that no checksum vouches for gives way where the file manager's shows it to be damaged.
  void correct_claim(wire::Claim::Reader theirs) {
    if (claim_.cluster != 0 && claim_.cluster != theirs.getCluster()) {
      if (!knows_any_of(theirs.getKnownIds())) return;
      drive_.note_index_damage("its claim named another cluster");
      claim_.cluster = theirs.getCluster();
    }
    if (claim_.epoch <= theirs.getEpoch()) return;
    // A file manager has only one epoch.
    if (claim_.manager == theirs.getManager() ||
        claim_.epoch - theirs.getEpoch() >= wire::MAX_EPOCH_LEAD) {
      drive_.note_index_damage(fmt::format("its claim had the epoch {}", claim_.epoch));
      claim_.epoch = 0;
    }
  }

  bool knows_any_of(capnp::List<uint64_t>::Reader ids) const {
    const Holdings& held = drive_.holdings_at_start();
    std::set<uint64_t> known{claim_.manager};
    for (const TitleId title : held.titles) known.insert(raw(title));
    for (const TitleId title : held.unfinished) known.insert(raw(title));
    for (const uint64_t id : ids) {
      if (known.contains(id)) return true;
    }
    return false;
  }

  void send_inventory(const std::string& to, Claim claim, bool is_paged,
                      const std::vector<TitleId>& unfinished) {
    Message message;
    auto inventory = message->initInventory();
    inventory.setEpoch(claim.epoch);
    inventory.setLife(incarnation_);
    if (map_store_.version().is_stored()) map_store_.version().write_to(inventory.initMapVersion());
    if (membership_.clock().aligned())
      inventory.setClusterUs(microseconds(membership_.clock().now()));
    catalog_.write_page(TitleId{}, is_paged, inventory);
    write_ids(inventory.initUnfinished(count_of(unfinished)), unfinished);
    inventory.setNewsEpoch(schedule_.log().epoch);
    inventory.setNewsEdition(schedule_.log().edition);
    auto orders = inventory.initStreams(count_of(streams_.streams()));
    unsigned i = 0;
    for (const auto& [id, stream] : streams_.streams())
      stream->order.write_to(orders[i++], stream->order.lowest_unit);
    ports_.send(to, message);
  }

  void on_list_entries(const std::string& from, wire::ListEntries::Reader request) {
    if (request.getEpoch() != claim_.epoch) return;
    Message message;
    auto page = message->initInventoryPage();
    page.setEpoch(claim_.epoch);
    page.setLife(incarnation_);
    catalog_.write_page(TitleId{request.getFirstId()}, /*is_paged=*/true, page);
    ports_.send(from, message);
  }

  void on_store_entries(const std::string& from, wire::StoreEntries::Reader request) {
    const bool is_for_this_life = request.getLife() == 0 || request.getLife() == incarnation_;
    if (request.getEpoch() == claim_.epoch && is_for_this_life) catalog_.on_store(from, request);
  }

  Ports& ports_;
  const DiskSettings settings_;
  Duration reservation_lease_;
  uint64_t incarnation_;
  Membership membership_;
  Damage damage_;
  Drive drive_;
  ShardReads reads_;
  ShardWrites writes_;
  StreamTable streams_;
  std::unique_ptr<Delivery> delivery_;
  DirectReads direct_reads_{membership_.clock(), streams_, *delivery_};
  Inspector inspector_;
  Claim claim_;
  CatalogStore catalog_{ports_, drive_, damage_, inspector_};
  MapStore map_store_{ports_, settings_.map, drive_};
  Voter voter_{ports_, settings_, membership_, claim_};
  OrderSequence orders_{ports_.clock()};
  RingSchedule schedule_{ports_.clock(), reservation_lease_, streams_, *delivery_,
                         [this](const auto& granted, const auto& denied) {
                           if (schedule_.log().epoch == claim_.epoch)
                             send_verdict(membership_.file_manager(), granted, denied);
                         }};
  Relay relay_{ports_,    settings_,    membership_,
               schedule_, claim_.epoch, [this] { voter_.renew_unless_voting(); }};
  Condition condition_;
  int reports_owed_ = 0;
  bool reported_refusal_ = false;
};

}  // namespace

std::unique_ptr<Role> make_disk(Ports& ports, const DiskSettings& settings,
                                Delivery::Make make_delivery) {
  return std::make_unique<Disk>(ports, settings, make_delivery);
}

}  // namespace nadcast
