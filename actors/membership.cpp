#include "actors/membership.hpp"

#include "config/digest.hpp"
#include "config/version.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kBeatsPerIdentity = 8;
constexpr Duration kFirstIntervalOfSearch = 50ms;

}  // namespace

uint32_t address_digest(const Endpoint& control) {
  return static_cast<uint32_t>(digest_of(control.text()) >> 32) | 1;
}

void note_manager(const KnownMap& map, Ports& ports, const std::string& name,
                  const std::string& cluster, wire::Lease::Reader lease) {
  const Endpoint control{lease.getHost(), lease.getPort()};
  const NodeConfig* known = map.all().node_of(name);
  if (name.empty() || control.is_wildcard() ||
      (known && (known->role != NodeRole::kFileManager || known->control == control)))
    return;
  ClusterMap noted = map.all();
  NodeConfig node =
      known ? *known : NodeConfig{.name = name, .role = NodeRole::kFileManager, .cluster = cluster};
  node.control = control;
  noted.put(node);
  map.set(std::move(noted), ports);
}

Membership::Membership(Ports& ports, const CommonSettings& settings, KnownMap map,
                       std::string cluster, Hooks hooks)
    : ports_(ports),
      map_(std::move(map)),
      cluster_(std::move(cluster)),
      hooks_(std::move(hooks)),
      address_(map_.seed().node_of(ports.name())->control),
      address_digest_(address_digest(address_)),
      file_manager_(map_.all().managers_of(cluster_).front()),
      is_seeking_(map_.all().managers_of(cluster_).size() > 1),
      // Without a file, the seed is a gateway's account of the map, and not the map.
      map_id_(map_.has_file() ? map_.id() : 0),
      clock_(ports.clock(), settings.round()),
      period_(settings.heartbeat()),
      lease_(settings.lease()),
      phase_((digest_of(map_.seed().node_of(ports.name())->name) >> 16) % period_.count()),
      timer_(ports.clock()) {
  timer_.after(0us, [this] { beat(); });
}

void Membership::on_message(wire::Envelope::Reader message) {
  const std::string from = message.getFrom();
  if (message.isMap()) return on_map(from, message.getMap());
  if (message.isLease() && message.getLease().getCluster() == cluster_)
    return on_lease(from, message.getLease());
  if (message.isPulse() &&
      (from == file_manager_ || std::ranges::count(map_.all().managers_of(cluster_), from) > 0))
    on_pulse(message.getPulse());
}

void Membership::seek() {
  is_seeking_ = true;
  interval_ = std::min(period_, kFirstIntervalOfSearch);
  beat();
}

void Membership::follow(const std::string& manager) {
  if (std::exchange(is_seeking_, false) && clock_.aligned()) interval_ = period_;
  if (std::exchange(file_manager_, manager) == manager) return;
  beats_ = 0;
  beat();
  if (hooks_.on_failover) hooks_.on_failover();
}

void Membership::on_lease(const std::string& from, wire::Lease::Reader lease) {
  // A lower epoch is a late message, or else the cluster has been erased and has begun anew.
  if (lease.getIsHeld() && lease.getEpoch() < epoch_ && ports_.now() - last_lease_ < 4 * lease_)
    return;
  // A namesake that has come back must not draw the heartbeats away from the active one.
  const bool has_active =
      !is_seeking_ && from == file_manager_ && map_.all().managers_of(cluster_).size() > 1;
  if (lease.getIsHeld() || !has_active) note_manager(map_, ports_, from, cluster_, lease);
  if (!lease.getIsHeld()) return;
  epoch_ = lease.getEpoch();
  last_lease_ = ports_.now();
  follow(from);
}

void Membership::on_map(const std::string& from, wire::ClusterMap::Reader message) {
  // A cluster that is being founded has no epoch, and any of its file managers may speak for it.
  if (message.getCluster() != cluster_ || (from != file_manager_ && !is_seeking_)) return;
  const MapVersion version = MapVersion::from(message.getVersion());
  if (version < map_version_ && ports_.now() - last_map_ < 4 * lease_) return;
  Result<ClusterMap> map = ClusterMap::from(message);
  if (!map) return ports_.warn("dropped a map: " + map.error().reason);
  map_id_ = map->id();
  map_version_ = version;
  last_map_ = ports_.now();
  if (hooks_.on_map) return hooks_.on_map(std::move(*map));
  if (map->node_of(ports_.name())) map_.set(std::move(*map), ports_);
}

void Membership::write_identity(wire::Heartbeat::Identity::Builder identity) const {
  identity.setVersion(std::string(program_version()));
  identity.setFileDigest(map_.origin().file_digest);
  identity.setSettingsDigest(map_.origin().settings_digest);
  identity.setHost(address_.host);
  identity.setPort(address_.port);
}

void Membership::on_pulse(wire::Pulse::Reader pulse) {
  // Sums of such times cannot overflow.
  const auto is_a_time = [](int64_t us) { return us >= 0 && us < int64_t{1} << 60; };
  if (!is_a_time(pulse.getEchoUs()) || !is_a_time(pulse.getClusterUs())) return;
  // It may answer an earlier incarnation, whose clock need not have been this one.
  const Time asked(Duration(pulse.getEchoUs()));
  if (!clock_.aligned() && (asked < started_ || asked > ports_.now())) return;
  clock_.align(asked, cluster_time(pulse.getClusterUs()));
  last_pulse_ = ports_.now();
  round_trip_ = std::max(last_pulse_ - asked, 0us);
}

Duration Membership::round_trip() const {
  return ports_.now() - last_pulse_ < 3 * period_ ? round_trip_ : 0us;
}

void Membership::beat() {
  Message message;
  auto heartbeat = message->initHeartbeat();
  heartbeat.setProcessId(ports_.process_id());
  heartbeat.setStartedUs(microseconds(started_));
  heartbeat.setLevel(wire::FEATURE_LEVEL);
  heartbeat.setSentUs(microseconds(ports_.now()));
  if (clock_.aligned()) heartbeat.setClusterUs(microseconds(clock_.now()));
  heartbeat.setMapId(map_id_);
  heartbeat.setAddressDigest(address_digest_);
  if (beats_++ % kBeatsPerIdentity == 0 || interval_ < period_ || is_seeking_)
    write_identity(heartbeat.initIdentity());
  hooks_.report(heartbeat);
  // A direct client is in no map, so a standby that takes over would not know to tell it.
  const bool tells_all = is_seeking_ || is_direct_client(ports_.name());
  for (const std::string& manager :
       tells_all ? map_.all().managers_of(cluster_) : std::vector{file_manager_}) {
    heartbeat.setIsSeeking(is_seeking_ || manager != file_manager_);
    if (manager != ports_.name()) ports_.send(manager, message);
  }
  schedule_beat();
}

// Each node has a phase of its own, so that heartbeats do not queue up in front of a request.
void Membership::schedule_beat() {
  const bool is_regular = interval_ == period_ && clock_.aligned();
  const Duration wait =
      is_regular ? period_ - (clock_.now().time_since_epoch() + phase_) % period_ : interval_;
  timer_.after(wait, [this, is_regular] {
    is_regular && !is_seeking_ && hooks_.may_skip && hooks_.may_skip() ? schedule_beat() : beat();
  });
  interval_ = std::min(period_, interval_ * 5 / 4);
}

}  // namespace nadcast
