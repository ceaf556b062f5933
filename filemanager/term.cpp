#include "filemanager/term.hpp"

#include <fmt/core.h>

#include "filemanager/admission/admission.hpp"
#include "filemanager/catalog_service.hpp"
#include "filemanager/direct_clients.hpp"
#include "filemanager/healing/healer.hpp"
#include "filemanager/healing/old_copies.hpp"
#include "filemanager/health_watch.hpp"
#include "filemanager/membership/lease.hpp"
#include "filemanager/membership/map_service.hpp"
#include "filemanager/overhead.hpp"
#include "filemanager/puts.hpp"
#include "filemanager/roll_call.hpp"
#include "filemanager/status.hpp"
#include "filemanager/timekeeper.hpp"
#include "filemanager/tombstone_sweep.hpp"

namespace nadcast {
namespace {

class ManagerTerm : public Term {
 public:
  ManagerTerm(Ports& ports, const ManagerSettings& settings, const Peers& peers,
              CatalogMirror& mirror, bool is_cold, Hooks hooks)
      : ports_(ports),
        settings_(settings),
        peers_(peers),
        mirror_(mirror),
        hooks_(std::move(hooks)),
        election_(ports, settings_, roster_, catalog_, mandate_, is_cold) {
    if (circle_) roll_call_.hold();
    schedule_tick();
  }

  bool was_elected() const override { return lease_.was_won(); }
  uint64_t epoch() const override { return mandate_.epoch; }

  void on_message(wire::Envelope::Reader message) override {
    using Type = wire::Envelope;
    const std::string from = message.getFrom();
    switch (message.which()) {
      case Type::HEARTBEAT:
        on_heartbeat(from, message.getHeartbeat());
        return open_if_ready();
      case Type::STORED_MAP:
        keeper_.on_stored_map(message.getStoredMap());
        take_epoch();
        return open_if_ready();
      case Type::LEASE_GRANTED:
        lease_.on_granted(from, Time(Duration(message.getLeaseGranted())));
        recount_lease();
        return open_if_ready();
      case Type::INVENTORY:
        on_inventory(from, message.getInventory());
        return open_if_ready();
      case Type::INVENTORY_PAGE:
        catalog_.copies().on_inventory_page(from, message.getInventoryPage());
        return open_if_ready();
      case Type::ENTRIES:
        catalog_.copies().on_entries(from, message.getEntries());
        if (is_serving()) renames_.advance();
        return open_if_ready();
      case Type::ENTRIES_STORED:
        catalog_.copies().on_stored(from, message.getEntriesStored());
        if (is_serving() && names_) names_->on_entries_stored();
        if (is_serving()) healer_.on_entries_stored();
        if (is_serving()) renames_.advance();
        return;
      case Type::GET_STATUS:
        return send_status(Caller::of(message));
      case Type::GET_EVENTS:
        return send_events(Caller::of(message), message.getGetEvents());
      default:
        if (is_serving()) return serve(from, message);
        // At first callers are left to repeat themselves, so that a restart only delays them.
        if (message.getCall() != 0 && !message.isRefused() && !is_open() &&
            ports_.now() - lease_.won_at().value_or(started_) > settings_.down_after() &&
            ports_.now() - started_ >
                settings_.down_after() + settings_.map.has_standbys() * settings_.lease())
          Caller::of(message).answer(ports_, fail(Cause::UNAVAILABLE, problem()));
    }
  }

  void on_direct_client(wire::Envelope::Reader message, const Bytes& capability) override {
    const std::optional<Capability> held = clients_.let_in(message, capability);
    if (!held) return;
    if (message.isHeartbeat()) return on_client_heartbeat(held->client, message.getHeartbeat());
    if (!is_serving()) return;
    if (message.isDone() || message.isRefused()) return old_copies_.on_answer(message);
    if (!message.isFindTitle()) return serve(held->client, message);
    clients_.tell_of_managers(held->client);  // In case the news of a change was lost.
    catalog_service_->find_title(Caller::of(message), message.getFindTitle(),
                                 [&](const Title& title, wire::Found::Builder found) {
                                   clients_.write_access(*held, title, found.initDirect());
                                 });
  }

 private:
  bool is_open() const { return catalog_service_.has_value(); }
  bool is_serving() const { return is_open() && lease_.is_held(); }

  std::string problem() {
    if (is_open() && !is_serving()) return ports_.name() + " hears too few disks to keep its lease";
    return problem_of(settings_, roster_, survey_, is_open());
  }

  void serve(const std::string& from, wire::Envelope::Reader message) {
    using Type = wire::Envelope;
    switch (message.which()) {
      case Type::REQUEST_STREAM:
        return admission_.on_request(from, message.getRequestStream());
      case Type::VERDICT:
        if (const auto disk = roster_.index_of(from)) admission_.on_verdict(*disk, message);
        return;
      case Type::JUMP_STREAM:
        return admission_.on_jump(message.getJumpStream());
      case Type::END_STREAM:
        return admission_.end(TicketId{message.getEndStream()});
      case Type::GET_OVERHEAD:
        return overhead_.on_call(Caller::of(message));
      case Type::TRAFFIC:
        return overhead_.on_answer(message);
      case Type::HEAL_ENDED:
        replicas_.on_ended(message.getHealEnded());
        return healer_.on_ended(message.getHealEnded());
      case Type::DONE:
      case Type::REFUSED:
      case Type::FOUND:
      case Type::NAMES:
        if (names_) names_->on_answer(message);
        return old_copies_.on_answer(message);
      case Type::GET_SUMMARY:
        return send_summary(Caller::of(message));
      case Type::CHANGE_MAP:
        return maps_.on_call(Caller::of(message), message.getChangeMap());
      case Type::REPLICATE:
        return replicas_.on_wishes(from, message.getReplicate());
      case Type::DROP_REPLICAS:
        return replicas_.drop_if_idle(from, message.getDropReplicas());
      default:
        return catalog_service_->on_call(message);
    }
  }

  void on_heartbeat(const std::string& from, wire::Heartbeat::Reader heartbeat) {
    if (!roster_.on_heartbeat(from, heartbeat)) return keeper_.on_stranger(from, heartbeat);
    // Our predecessor was in the mode `ring`.
    if (!circle_ && heartbeat.isDisk() && heartbeat.getDisk().hasRing()) roll_call_.hold();
    if (!is_open()) timekeeper_.follow(heartbeat.getClusterUs(), heartbeat.isDisk());
    if (heartbeat.getIsSeeking() && lease_.is_held()) lease_.tell(from);
    if (is_serving() || keeper_.is_being_founded())
      keeper_.on_heartbeat(roster_.members().at(from), heartbeat);
    if (mandate_.epoch == 0) return take_epoch();
    timekeeper_.correct_if_adrift(from, heartbeat);

    if (heartbeat.isDisk()) on_disk_report(from, heartbeat.getDisk());
    if (!heartbeat.isNetwork()) return;
    for (const uint64_t put : heartbeat.getNetwork().getPuts()) puts_.renew(TitleId{put});
    if (!is_serving()) return admission_.ask_for_tickets(from, heartbeat.getNetwork());
    admission_.on_network_report(from, heartbeat.getNetwork());
    for (const auto job : heartbeat.getNetwork().getHealing()) {
      healer_.on_progress(job);
      replicas_.on_progress(job);
    }
  }

  void on_client_heartbeat(const std::string& client, wire::Heartbeat::Reader heartbeat) {
    if (!is_serving()) return;
    if (heartbeat.getIsSeeking()) lease_.tell(client);
    timekeeper_.correct_if_adrift(client, heartbeat);
    admission_.on_network_report(client, heartbeat.getNetwork());
  }

  // How long it may take to notice that most disks have left it.
  Duration time_for_predecessor() const {
    if (mandate_.epoch == 1) return 0us;
    return roll_call_.was_held() ? 10 * settings_.heartbeat() : settings_.down_after();
  }

  void take_epoch() {
    if (mandate_.epoch != 0 || keeper_.is_being_founded() || !keeper_.fetch_later_map()) return;
    // A disk that has yet to be heard may be the only one that knows the time.
    if (const Time heard = started_ + settings_.heartbeat();
        !clock_.aligned() && ports_.now() < heard && !roster_.silent_disks().empty())
      return opening_timer_.at(heard, [this] { take_epoch(); });
    if (!election_.try_to_take_epoch()) {
      if (election_.turn() > ports_.now())
        opening_timer_.at(*election_.turn(), [this] { take_epoch(); });
      return;
    }
    timekeeper_.start_if_cold();
    recount_lease();
  }

  void recount_lease() {
    const bool was_won = lease_.was_won();
    const bool was_held = lease_.is_held();
    lease_.recount(keeper_.is_committed());
    if (!was_won && lease_.was_won()) hooks_.on_elected();
    if (!was_held && lease_.is_held()) lease_.tell_everyone();
  }

  void lose_to(const std::string& disk, wire::Claim::Reader claim) const {
    const std::string reason =
        fmt::format("{} obeys another file manager, of epoch {}", disk, claim.getEpoch());
    if (!settings_.map.has_standbys()) throw Fenced(reason);
    hooks_.resign(reason);
  }

  void on_disk_report(const std::string& disk, wire::DiskReport::Reader report) {
    // A stranger refuses the claim, and says why.
    if (election_.belongs_elsewhere(report)) return election_.claim(disk);
    if (election_.has_lost(disk, report)) return lose_to(disk, report.getClaim());
    if (!roster_.members().at(disk).joined()) return election_.claim(disk);
    if (roster_.members().at(disk).feature_level < kMapLevel) recount_lease();
    maps_.answer_if_committed();
    if (is_open()) survey_.clear_doubt_about(disk);
    for (const uint64_t id : report.getUnfinished()) {
      catalog_.copies().on_unfinished(disk, TitleId{id});
      on_unfinished(TitleId{id});
    }
    const size_t index = roster_.index_of(disk).value();
    if (circle_) circle_->on_report(index, report.getRing());
    admission_.on_disk_report(index, report);
  }

  void on_inventory(const std::string& disk, wire::Inventory::Reader inventory) {
    const auto member = roster_.members().find(disk);
    if (member == roster_.members().end() || !member->second.report) return;
    if (inventory.getEpoch() != mandate_.epoch ||
        inventory.getLife() == member->second.joined_incarnation)
      return;
    if (!is_open()) timekeeper_.follow(inventory.getClusterUs(), /*is_disk=*/true);
    roster_.on_joined(disk, inventory);
    lease_.ask(disk);
    recount_lease();
    catalog_.copies().on_inventory(disk, inventory);
    survey_.on_joined(disk);
    for (const uint64_t id : inventory.getUnfinished()) on_unfinished(TitleId{id});
    admission_.on_inventory(*roster_.index_of(disk), inventory);
  }

  void on_unfinished(TitleId id) {
    // Only a damaged key can be the id whose tombstone removes a whole title.
    if (!catalog_.find_by_origin(removal_of(id))) puts_.on_unfinished(id);
  }

  void open_if_ready() {
    if (is_open()) return;
    catalog_.copies().tick();
    if (!lease_.is_held() || !keeper_.fetch_later_map() ||
        !roster_.is_quorum(catalog_.copies().disks_listed()))
      return;
    // An earlier file manager may have had other records under the same ids.
    catalog_.copies().begin_reading(mirror_.manager() == election_.predecessor() ? &mirror_
                                                                                 : nullptr);
    if (!roster_.is_quorum(catalog_.copies().disks_read())) return;
    // Someone whose next heartbeat is only just due, or who is just turning to us, is not down.
    const Time all_have_spoken = std::max(started_ + 2 * settings_.heartbeat(), all_have_turned());
    if (!roster_.everyone_is_up() && ports_.now() < all_have_spoken)
      return opening_timer_.at(all_have_spoken, [this] { open_if_ready(); });
    catalog_service_.emplace(
        CatalogService::Parts{ports_, settings_, clock_, roster_, catalog_, puts_, admission_,
                              replicas_, renames_, old_copies_, keeper_, names_},
        mandate_.incarnation, time_for_predecessor());
    catalog_.copies().open();
    catalog_.name_the_nameless();
    keeper_.open();
    guard_names();
    if (circle_) circle_->open();
    admission_.open(/*has_predecessor=*/mandate_.epoch > 1);
    for (const std::string& disk : roster_.disks()) survey_.clear_doubt_about(disk);
    journal_.note(
        {"epoch", ports_.name(),
         fmt::format("serving {} titles in epoch {}", catalog_.listed(), mandate_.epoch)});
  }

  // In mode `ring`, disks that do not vote turn to us only once we have won.
  Time all_have_turned() const {
    if (!settings_.map.has_standbys()) return started_;
    return lease_.won_at().value() + settings_.heartbeat() +
           (circle_ ? std::min(lease_.time_to_win(), kLongestRoundTrip) : 0us);
  }

  void on_map_changed() {
    roster_.follow_map();
    if (circle_) circle_->follow_map();
    for (const std::string& disk : settings_.map.all().voters)
      catalog_.copies().keep_whole_on(disk);
    admission_.on_map_changed();
    clients_.on_map_changed();
    if (is_open()) guard_names();
    // There may be a first standby, and so a lease to be had.
    for (const std::string& disk : roster_.disks_up()) lease_.ask(disk);
  }

  void guard_names() {
    const std::vector<std::string>& clusters = settings_.map.all().founded;
    if (names_ && names_->clusters() == clusters) return;
    if (names_) names_->abandon_claims();
    names_.reset();
    if (clusters.size() > 1 && settings_.map.all().is_founded())
      names_.emplace(ports_, catalog_, puts_, settings_.map, peers_, mandate_.incarnation,
                     [this](const Naming& naming) { renames_.follow(naming); });
  }

  void schedule_tick() {
    const Time due = ports_.now() + settings_.heartbeat();
    tick_timer_.at(due, [this, due] {
      // If it is we who were stalled, the heartbeats that renew the leases are still in the
      // mailbox.
      const bool on_time = ports_.now() - due < settings_.heartbeat();
      if (circle_) circle_->tick(on_time);
      // And if it is we who are cut off, the streams are to run on.
      if (is_open() && (!roster_.hears_a_disk() || !is_serving())) admission_.renew_all();
      if (is_serving() && on_time) tend();
      if ((is_serving() && on_time) || keeper_.is_being_founded()) {
        maps_.tick();
        keeper_.tell_a_peer();
      }
      catalog_.copies().tick();
      keep_or_leave_office();
      schedule_tick();
    });
  }

  void tend() {
    admission_.expire();
    clients_.forget_the_silent();
    puts_.expire();
    renames_.tick();
    health_.tick();
    healer_.tick();
    old_copies_.tick();
    replicas_.tick();
    mirror_ = {};
    if (keeper_.is_committed()) sweep_.tick(names_ ? names_->followed_through() : UINT64_MAX);
    if (!names_) return;
    names_->on_entries_stored();  // Some may have been while the lease had lapsed.
    names_->tick();
    if (!settings_.heals) return;
    const std::vector<TitleRef> lost = healer_.lost_titles();
    puts_.set_lost(lost);
    names_->ask_for_copies(lost);
  }

  void keep_or_leave_office() {
    if (lease_.is_hopeless()) return hooks_.resign("too few disks grant it the lease");
    const auto can_take_over = [&](const std::string& manager) {
      return roster_.is_up(manager) && !roster_.members().at(manager).is_retired;
    };
    if (is_serving() && settings_.map.all().is_retired(ports_.name()) && keeper_.is_committed() &&
        std::ranges::any_of(settings_.map.managers(), can_take_over))
      return hooks_.resign("it has been retired");
    lease_.renew();
  }

  bool is_in_use(const Roster::Member& member) const {
    if (member.is_disk())
      return catalog_.has_use_for(member.name) || puts_.is_writing_to(member.name);
    return roster_.is_alive(member.name) &&
           member.other_load + admission_.tickets_of(member.name) > 0;
  }

  void on_title_removed(TitleId title) {
    admission_.on_title_removed(title);
    for (const std::string& node : roster_.network_nodes_up()) {
      Message message;
      message->setTitleRemoved(raw(title));
      ports_.send(node, message);
    }
  }

  void on_title_revised(const Title& title) {
    admission_.on_title_revised(title);
    std::vector<std::string> readers = roster_.network_nodes_up();
    std::ranges::move(clients_.readers_of(title.origin), std::back_inserter(readers));
    for (const std::string& node : readers) {
      Message message;
      message->setTitleRevised(raw(title.origin));
      ports_.send(node, message);
    }
  }

  void send_summary(const Caller& caller) {
    Message message;
    auto summary = message->initSummary();
    summary.setCatalog(catalog_.log_end() ^ mandate_.incarnation);
    summary.setProblem(problem());
    summary.setTitlesAtRisk(static_cast<uint32_t>(survey_.risks(0).titles));
    summary.setHasLog(true);
    if (const TitleRef video = catalog_.some_video())
      summary.setSpare(admission_.spare_for(*video));
    caller.answer(ports_, message);
  }

  void send_events(const Caller& caller, wire::GetEvents::Reader request) {
    Message message;
    message->initEvents().setManager(mandate_.incarnation);
    journal_.write_to(message->getEvents(),
                      request.getManager() == mandate_.incarnation ? request.getAfter() : 0);
    caller.answer(ports_, message);
  }

  void send_status(const Caller& caller) {
    Message message;
    auto status = message->initStatus();
    status.setEpoch(mandate_.epoch);
    settings_.map.all().version.write_to(status.initMapVersion());
    status.setCoordination(
        std::string(kCoordinationNames.at(static_cast<size_t>(settings_.coordination))));
    status.setProblem(problem());
    status.setTitles(catalog_.listed());
    status.setReplicas(catalog_.replicas());
    status.setRenditions(catalog_.renditions());
    status.setTombstones(catalog_.tombstones());
    status.setDirectClients(count_of(clients_));
    admission_.write_status(status);
    replicas_.write_status(status);

    if (is_open()) healer_.write_status(status);
    write_actors(status, {ports_, settings_, roster_, catalog_, maps_, is_open(), is_serving()});
    for (auto actor : status.getActors())
      actor.setLoad(actor.getLoad() + admission_.tickets_of(actor.getName().cStr()));
    caller.answer(ports_, message);
  }

  Ports& ports_;
  const ManagerSettings& settings_;
  const Peers& peers_;
  CatalogMirror& mirror_;
  Hooks hooks_;
  Time started_ = ports_.now();
  Mandate mandate_;

  Journal journal_{ports_};
  ClusterClock clock_{ports_.clock(), settings_.round()};
  Timekeeper timekeeper_{ports_, clock_};
  Roster roster_{ports_.clock(), settings_, ports_.name()};
  RollCall roll_call_{ports_, settings_, roster_};
  Catalog catalog_{
      ports_,
      roster_,
      mandate_,
      {.on_removed = [this](TitleId title) { on_title_removed(title); },
       .on_revised = [this](const Title& title) { on_title_revised(title); },
       .on_changed = [this](const std::string& name) { survey_.on_title_changed(name); }}};
  Election election_;
  Lease lease_{ports_, settings_, roster_, catalog_, mandate_};
  MapKeeper keeper_{ports_, settings_, roster_, mandate_, [this] { on_map_changed(); }};
  MapService maps_{{ports_, journal_, settings_, roster_, catalog_, peers_, keeper_,
                    [this](const Roster::Member& member) { return is_in_use(member); }}};
  Puts puts_{ports_.clock(), settings_, roster_, catalog_, mandate_.epoch};
  TombstoneSweep sweep_{ports_.clock(), settings_, roster_, catalog_, puts_};
  std::unique_ptr<Circle> circle_ =
      settings_.uses_ring() ? std::make_unique<Circle>(ports_, settings_, roster_, mandate_.epoch)
                            : nullptr;
  Admission admission_{ports_, settings_, clock_, roster_, catalog_, mandate_.epoch, circle_.get()};
  DirectClients clients_{ports_, settings_, catalog_, admission_};
  Survey survey_{settings_, roster_, catalog_};
  HealthWatch health_{journal_, settings_, roster_, survey_};
  Replacements replacements_{settings_, roster_, catalog_, admission_, mandate_.epoch};
  Healer healer_{ports_, journal_, settings_, roster_, catalog_, puts_, survey_, replacements_};
  Replicas replicas_{ports_, journal_, settings_, roster_, catalog_, admission_};
  std::optional<NameGuard> names_;  // Only where there are several clusters.
  Renames renames_{ports_, journal_, catalog_, puts_, names_};
  OldCopies old_copies_{
      {ports_, settings_, roster_, catalog_, replacements_, clients_, names_, mandate_}};
  std::optional<CatalogService> catalog_service_;
  OverheadPoll overhead_{ports_, roster_, [this](auto overhead) {
                           overhead.setEpoch(mandate_.epoch);
                           admission_.write_overhead(overhead);
                         }};
  Timer opening_timer_{ports_.clock()};
  Timer tick_timer_{ports_.clock()};
};

}  // namespace

std::unique_ptr<Term> make_term(Ports& ports, const ManagerSettings& settings, const Peers& peers,
                                CatalogMirror& mirror, bool is_cold, Term::Hooks hooks) {
  return std::make_unique<ManagerTerm>(ports, settings, peers, mirror, is_cold, std::move(hooks));
}

}  // namespace nadcast
