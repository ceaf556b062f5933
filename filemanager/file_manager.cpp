#include "filemanager/file_manager.hpp"

#include <fmt/core.h>

#include <ranges>

#include "filemanager/admission/admission.hpp"
#include "filemanager/catalog_service.hpp"
#include "filemanager/healing/healer.hpp"
#include "filemanager/healing/old_copies.hpp"
#include "filemanager/health_watch.hpp"
#include "filemanager/overhead.hpp"
#include "filemanager/puts.hpp"
#include "filemanager/status.hpp"

namespace nadcast {
namespace {

constexpr Duration kMaxDrift = 10ms;
constexpr size_t kKnownTitlesPerClaim = 1024;

class FileManager : public Role {
 public:
  FileManager(Ports& ports, const ManagerSettings& settings, std::vector<ClusterHead> clusters)
      : ports_(ports),
        settings_(settings),
        clusters_(std::move(clusters)),
        incarnation_(ports.random_id()),
        started_(ports.now()),
        clock_(ports.clock(), settings_.round()),
        roster_(ports.clock(), settings_),
        catalog_(
            ports, roster_, epoch_, [this](TitleId title) { on_title_removed(title); },
            [this](const Title& title) { on_title_revised(title); }),
        puts_(ports.clock(), settings_, roster_, catalog_, epoch_),
        admission_(ports, settings_, clock_, roster_, catalog_, epoch_),
        survey_(settings_, roster_, catalog_),
        healer_(ports, journal_, settings_, roster_, catalog_, puts_, survey_),
        old_copies_(ports, roster_, catalog_),
        replicas_(ports, journal_, settings_, roster_, catalog_, admission_),
        overhead_(ports, roster_,
                  [this](auto overhead) {
                    overhead.setEpoch(epoch_);
                    admission_.write_overhead(overhead);
                  }),
        tick_timer_(ports.clock()) {
    schedule_tick();
  }

  void check(wire::Envelope::Reader message) const override { check_schedules(message); }

  void on_message(wire::Envelope::Reader message, const Bytes& /*payload*/) override {
    using Type = wire::Envelope;
    const std::string from = message.getFrom();
    switch (message.which()) {
      case Type::HEARTBEAT:
        on_heartbeat(from, message.getHeartbeat());
        return open_if_ready();
      case Type::INVENTORY:
        on_inventory(from, message.getInventory());
        return open_if_ready();
      case Type::ENTRIES:
        catalog_.on_entries(message.getEntries());
        return open_if_ready();
      case Type::ENTRIES_STORED:
        catalog_.on_stored(from, message.getEntriesStored());
        if (names_) names_->on_entries_stored();
        return;
      case Type::GET_STATUS:
        return send_status(Caller::of(message));
      case Type::GET_EVENTS:
        return send_events(Caller::of(message), message.getGetEvents());
      default:
        if (is_open()) return serve(from, message);
        // At first callers are left to repeat themselves, so that a restart only delays them.
        if (message.getCall() != 0 && !message.isRefused() &&
            ports_.now() - started_ > settings_.down_after()) {
          Caller::of(message).answer(
              ports_, fail(Cause::UNAVAILABLE, problem_of(settings_, roster_, survey_, is_open())));
        }
    }
  }

 private:
  bool is_open() const { return catalog_service_.has_value(); }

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
      case Type::REPLICATE:
        return replicas_.on_wishes(from, message.getReplicate());
      case Type::DROP_REPLICAS:
        return replicas_.drop_if_idle(from, message.getDropReplicas());
      default:
        return catalog_service_->on_call(message);
    }
  }

  void on_heartbeat(const std::string& from, wire::Heartbeat::Reader heartbeat) {
    if (!roster_.on_heartbeat(from, heartbeat)) return;
    follow_clock(heartbeat.getClusterUs(), heartbeat.isDisk());
    if (epoch_ == 0) return take_epoch();
    const Duration drift = abs(clock_.now() - cluster_time(heartbeat.getClusterUs()));
    if (drift > kMaxDrift) send_pulse(from, heartbeat.getSentUs());

    if (heartbeat.isDisk()) on_disk_report(from, heartbeat.getDisk());
    if (!heartbeat.isNetwork()) return;
    for (const uint64_t put : heartbeat.getNetwork().getPuts()) puts_.renew(TitleId{put});
    if (!is_open()) return;
    admission_.on_network_report(from, heartbeat.getNetwork());
    for (const auto job : heartbeat.getNetwork().getHealing()) {
      healer_.on_progress(job);
      replicas_.on_progress(job);
    }
  }

  // Until it serves, it takes the time that streams are running on from the disks, or for want of
  // that from any node. A message may have waited for long, as while we were frozen, so the latest
  // reading is the best.
  void follow_clock(int64_t senders_us, bool is_disk) {
    const ClusterTime senders_time = cluster_time(senders_us);
    if (is_open() || senders_time <= ClusterTime() || (follows_disks_ && !is_disk)) return;
    if (!clock_.aligned() || is_disk != follows_disks_ || senders_time > clock_.now())
      clock_.align(ports_.now(), senders_time);
    follows_disks_ = is_disk;
  }

  // Once a majority of disks has been heard.
  void take_epoch() {
    const Roster::Census census = roster_.census();
    if (!roster_.is_quorum(census.disks)) return;
    // Empty disks could be from any cluster, so unless most name one, the others get time to speak.
    const bool settled =
        census.named >= roster_.majority() || census.heard == roster_.disks().size();
    if (!settled && ports_.now() - started_ < 2 * settings_.heartbeat()) return;

    // A cold start picks its time at random, so that what was valid in an earlier run is not again.
    if (!clock_.aligned())
      clock_.align(ports_.now(), cluster_time(static_cast<int64_t>(incarnation_ >> 14) + 1));
    epoch_ = census.highest_epoch + 1;
    cluster_ = census.cluster != 0 ? census.cluster : ports_.random_id();
    former_managers_.assign(census.managers.begin(), census.managers.end());
    for (const std::string& disk : roster_.disks()) {
      if (roster_.members().at(disk).report) send_claim(disk);
    }
  }

  void on_disk_report(const std::string& disk, wire::DiskReport::Reader report) {
    const wire::Claim::Reader claim = report.getClaim();
    // A stranger refuses the claim, and says why.
    if (claim.getCluster() != 0 && claim.getCluster() != cluster_) return send_claim(disk);
    if (claim.getEpoch() >= epoch_ && claim.getManager() != incarnation_ &&
        !roster_.has_outlandish_epoch(disk)) {
      throw Fenced(
          fmt::format("{} obeys another file manager, of epoch {}", disk, claim.getEpoch()));
    }
    if (!roster_.members().at(disk).joined()) return send_claim(disk);
    if (is_open()) survey_.clear_doubt_about(disk);
    admission_.on_disk_report(*roster_.index_of(disk), report);
  }

  void on_inventory(const std::string& disk, wire::Inventory::Reader inventory) {
    const auto member = roster_.members().find(disk);
    if (member == roster_.members().end() || !member->second.report) return;
    if (inventory.getEpoch() != epoch_ || inventory.getLife() == member->second.joined_incarnation)
      return;
    follow_clock(inventory.getClusterUs(), /*is_disk=*/true);
    roster_.on_joined(disk, inventory.getLife());
    catalog_.on_inventory(disk, inventory);
    survey_.on_joined(disk);
    for (const uint64_t id : inventory.getUnfinished()) {
      // Only a damaged key can be the id whose tombstone removes a whole title.
      if (!catalog_.find_by_origin(Catalog::removal_of(TitleId{id})))
        puts_.on_unfinished(TitleId{id});
    }
    admission_.on_inventory(*roster_.index_of(disk), inventory);
  }

  void open_if_ready() {
    if (is_open()) return;
    catalog_.tick();
    if (!roster_.is_quorum(catalog_.disks_read())) return;
    // Someone whose next heartbeat is only just due is not down.
    if (!roster_.everyone_is_up() && ports_.now() - started_ < 2 * settings_.heartbeat()) return;
    if (clusters_.size() > 1) names_.emplace(ports_, catalog_, puts_, clusters_, incarnation_);
    catalog_service_.emplace(CatalogService::Parts{ports_, settings_, clock_, roster_, catalog_,
                                                   puts_, admission_, replicas_, names_},
                             incarnation_, epoch_ > 1);
    admission_.open(/*has_predecessor=*/epoch_ > 1);
    for (const std::string& disk : roster_.disks()) survey_.clear_doubt_about(disk);
    journal_.note(
        {"epoch", ports_.name(),
         fmt::format("serving {} titles in epoch {}", catalog_.by_name().size(), epoch_)});
  }

  void schedule_tick() {
    const Time due = ports_.now() + settings_.heartbeat();
    tick_timer_.at(due, [this, due] {
      // If it is we who were stalled, the heartbeats that renew the leases are still in the
      // mailbox.
      const bool on_time = ports_.now() - due < settings_.heartbeat();
      // And if it is we who are cut off, the streams are to run on.
      if (is_open() && !roster_.hears_a_disk()) admission_.renew_all();
      if (is_open() && on_time) {
        admission_.expire();
        puts_.expire();
        health_.tick();
        healer_.tick();
        old_copies_.tick();
        replicas_.tick();
        if (names_) names_->tick();
      }
      catalog_.tick();
      schedule_tick();
    });
  }

  void send_pulse(const std::string& to, int64_t echo_us) {
    Message message;
    auto pulse = message->initPulse();
    pulse.setEchoUs(echo_us);
    pulse.setClusterUs(microseconds(clock_.now()));
    ports_.send(to, message);
  }

  void send_claim(const std::string& disk) {
    Message message;
    auto claim = message->initClaim();
    claim.setEpoch(epoch_);
    claim.setManager(incarnation_);
    claim.setCluster(cluster_);
    const wire::DiskReport::Reader report = **roster_.members().at(disk).report;
    const uint64_t named = report.getClaim().getCluster();
    if (named != 0 && named != cluster_ && !report.getClaimIsChecked()) write_known_ids(claim);
    ports_.send(disk, message);
  }

  void write_known_ids(wire::Claim::Builder claim) const {
    std::vector<uint64_t> ids = former_managers_;
    ids.push_back(incarnation_);
    for (const auto& [name, title] : catalog_.by_name() | std::views::take(kKnownTitlesPerClaim))
      ids.push_back(raw(title->id));
    claim.setKnownIds(kj::arrayPtr(ids.data(), ids.size()));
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
    for (const std::string& node : roster_.network_nodes_up()) {
      Message message;
      message->setTitleRevised(raw(title.origin));
      ports_.send(node, message);
    }
  }

  void send_summary(const Caller& caller) {
    Message message;
    auto summary = message->initSummary();
    summary.setCatalog(catalog_.version() ^ incarnation_);
    summary.setProblem(problem_of(settings_, roster_, survey_, is_open()));
    summary.setTitlesAtRisk(count_of(survey_.risks()));
    const auto video = std::ranges::find_if(
        catalog_.by_name(), [](const auto& entry) { return !entry.second->is_file(); });
    if (video != catalog_.by_name().end()) summary.setSpare(admission_.spare_for(*video->second));
    caller.answer(ports_, message);
  }

  void send_events(const Caller& caller, wire::GetEvents::Reader request) {
    Message message;
    message->initEvents().setManager(incarnation_);
    journal_.write_to(message->getEvents(),
                      request.getManager() == incarnation_ ? request.getAfter() : 0);
    caller.answer(ports_, message);
  }

  void send_status(const Caller& caller) {
    Message message;
    auto status = message->initStatus();
    status.setEpoch(epoch_);
    status.setProblem(problem_of(settings_, roster_, survey_, is_open()));
    status.setTitles(count_of(catalog_.by_name()));
    status.setReplicas(catalog_.replicas());
    admission_.write_status(status);
    replicas_.write_status(status);

    if (is_open()) healer_.write_status(status);
    write_actors(status, ports_, roster_, survey_, is_open());
    for (auto actor : status.getActors())
      actor.setLoad(actor.getLoad() + admission_.tickets_of(actor.getName().cStr()));
    caller.answer(ports_, message);
  }

  Ports& ports_;
  const ManagerSettings settings_;
  std::vector<ClusterHead> clusters_;
  uint64_t incarnation_;
  Time started_;
  uint64_t epoch_ = 0;
  uint64_t cluster_ = 0;
  bool follows_disks_ = false;
  std::vector<uint64_t> former_managers_;

  Journal journal_{ports_};
  ClusterClock clock_;
  Roster roster_;
  Catalog catalog_;
  Puts puts_;
  Admission admission_;
  Survey survey_;
  HealthWatch health_{journal_, settings_, roster_, survey_};
  Healer healer_;
  OldCopies old_copies_;
  Replicas replicas_;
  std::optional<NameGuard> names_;  // Only where there are several clusters.
  std::optional<CatalogService> catalog_service_;
  OverheadPoll overhead_;
  Timer tick_timer_;
};

}  // namespace

std::unique_ptr<Role> make_file_manager(Ports& ports, const ManagerSettings& settings,
                                        std::vector<ClusterHead> clusters) {
  return std::make_unique<FileManager>(ports, settings, std::move(clusters));
}

}  // namespace nadcast
