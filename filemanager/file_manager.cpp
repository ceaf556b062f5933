#include "filemanager/file_manager.hpp"

#include "actors/calls.hpp"
#include "actors/capability.hpp"
#include "filemanager/term.hpp"
#include "striping/schedule/stream_order.hpp"

namespace nadcast {
namespace {

constexpr Duration kLongestPauseAfterTerm = 100ms;
constexpr Duration kLogTimeout = 2s;

// It stands by for as long as it hears of an active one. Otherwise it has a term, and stands.
class FileManager : public Role {
 public:
  FileManager(Ports& ports, ManagerSettings settings)
      : ports_(ports), settings_(std::move(settings)) {
    stand(/*is_cold=*/true);
  }

  void check(wire::Envelope::Reader message) const override { check_schedules(message); }

  void on_message(wire::Envelope::Reader message, const Bytes& payload) override {
    if (is_from_direct_client(message)) {
      if (term_ && !has_resigned_) term_->on_direct_client(message, payload);
      return;
    }
    const std::string& cluster = settings_.map.all().cluster;
    if (message.isLease() && message.getLease().getCluster() != cluster)
      return peers_.on_lease(message.getFrom(), message.getLease());
    if (message.isMap() && message.getMap().getCluster() != cluster)
      return peers_.on_map(message.getMap());
    if (message.isLease()) return on_lease(message);
    if (message.isLogPage() || (message.isRefused() && !term_)) return calls_.on_message(message);
    if (message.isMap() || message.isPulse()) {
      if (!was_elected()) membership_.on_message(message);
    } else if (term_ && !has_resigned_) {
      term_->on_message(message);
    }
  }

 private:
  bool was_elected() const { return term_ && !has_resigned_ && term_->was_elected(); }

  void on_lease(wire::Envelope::Reader message) {
    const wire::Lease::Reader lease = message.getLease();
    if (was_elected() && lease.getEpoch() <= term_->epoch()) return;
    membership_.on_message(message);
    if (!lease.getIsHeld()) {
      // Otherwise each could keep a minority of the disks until its time was up.
      const std::string rival = message.getFrom();
      if (term_ && !was_elected() && term_->epoch() != 0 &&
          std::pair(term_->epoch(), rival) < std::pair(lease.getEpoch(), ports_.name()))
        resign("it gives way to " + rival + ", which stands too");
      return;
    }
    stand_by(message.getFrom());
    offer_edited_file();
    if (std::exchange(epoch_read_, lease.getEpoch()) != lease.getEpoch() || !mirror_.is_known() ||
        lease.getLogEnd() != mirror_.sequence())
      read_log();
  }

  // The active one may have joined without a file, and would never read the edit.
  void offer_edited_file() {
    const KnownMap& map = settings_.map;
    if (!map.has_file() || !map.all().has_missed_edit(ports_.name(), map.origin().file_digest))
      return;
    Message message;
    map.seed().write_to(message->initChangeMap().initFile());
    ports_.send(membership_.file_manager(), message);
  }

  // So that it need not fetch the catalog from the disks when it takes over.
  void read_log() {
    if (std::exchange(is_reading_log_, true)) return;
    calls_.call(
        membership_, kLogTimeout,
        [this](Message& message) { mirror_.write_position(message->initReadLog()); },
        [this](const Result<wire::Envelope::Reader>& answer) {
          is_reading_log_ = false;
          if (!answer || term_) return void(epoch_read_ = 0);
          mirror_.on_page(answer->getLogPage());
          if (answer->getLogPage().getHasMore()) read_log();
        });
  }

  // It stands before the lease ends, to hear the disks from the moment that they begin to seek.
  void stand_by(const std::string& active) {
    if (std::exchange(term_, nullptr)) ports_.log("standing by, as " + active + " is active");
    timer_.after(settings_.lease() * 2 / 3, [this] { stand(/*is_cold=*/false); });
  }

  void stand(bool is_cold) {
    term_.reset();
    has_resigned_ = false;
    term_ = make_term(ports_, settings_, peers_, mirror_, is_cold,
                      {.on_elected = [this] { membership_.follow(ports_.name()); },
                       .resign = [this](const std::string& reason) { resign(reason); }});
  }

  // At random, in case a rival has given up at the same moment.
  void resign(const std::string& reason) {
    if (std::exchange(has_resigned_, true)) return;
    ports_.warn("ending its term: " + reason);
    membership_.seek();
    timer_.after(0us, [this] {
      term_.reset();
      timer_.after(Duration(ports_.random_id() % kLongestPauseAfterTerm.count()),
                   [this] { stand(/*is_cold=*/false); });
    });
  }

  // Only an active file manager sends the map.
  void on_map(ClusterMap map) {
    stand_by(membership_.file_manager());
    if (map.node_of(ports_.name())) settings_.map.set(std::move(map), ports_);
  }

  Ports& ports_;
  const ManagerSettings settings_;
  Peers peers_{ports_, settings_.map};
  Membership membership_{ports_,
                         settings_,
                         settings_.map,
                         settings_.map.all().cluster,
                         {.report = [](auto heartbeat) { heartbeat.setManager(); },
                          .on_map = [this](ClusterMap map) { on_map(std::move(map)); }}};
  Calls calls_{ports_};
  CatalogMirror mirror_;
  uint64_t epoch_read_ = 0;
  bool is_reading_log_ = false;
  std::unique_ptr<Term> term_;
  bool has_resigned_ = false;
  Timer timer_{ports_.clock()};
};

}  // namespace

std::unique_ptr<Role> make_file_manager(Ports& ports, const ManagerSettings& settings) {
  return std::make_unique<FileManager>(ports, settings);
}

}  // namespace nadcast
