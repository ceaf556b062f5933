#include "filemanager/membership/map_keeper.hpp"

#include "filemanager/membership/map_changes.hpp"
#include "filemanager/placement.hpp"

namespace nadcast {
namespace {

constexpr Duration kFetchEvery = 100ms;

}  // namespace

MapKeeper::MapKeeper(Ports& ports, const ManagerSettings& settings, const Roster& roster,
                     const Mandate& mandate, Task on_changed)
    : ports_(ports),
      settings_(settings),
      roster_(roster),
      mandate_(mandate),
      on_changed_(std::move(on_changed)) {}

void MapKeeper::on_stranger(const std::string& from, wire::Heartbeat::Reader heartbeat) {
  if (is_open_ || !heartbeat.isDisk() || !heartbeat.hasIdentity() || map().node_of(from) ||
      MapVersion::from(heartbeat.getDisk().getMapVersion()) <= map().version ||
      roster_.hears_a_disk())
    return;
  const auto topology = std::make_shared<Topology>(map());
  topology->nodes.push_back(
      {.name = from,
       .control = {heartbeat.getIdentity().getHost(), heartbeat.getIdentity().getPort()},
       .disks = {{from}},
       .cluster = map().cluster});
  ports_.use_topology(topology);
  Message message;
  message->setFetchMap();
  ports_.send(from, message);
}

bool MapKeeper::fetch_later_map() {
  const MapVersion known = std::max(map().version, unreadable_);
  const auto has_later = [&](const std::string& disk) {
    return roster_.members().at(disk).stored_map > known;
  };
  if (std::ranges::none_of(roster_.disks(), has_later)) return true;
  // Not from a disk of another cluster, nor from one that has died since.
  std::vector<std::string> holders = roster_.census().disks;
  std::erase_if(holders, std::not_fn(has_later));
  if (holders.empty()) return true;
  if (ports_.now() < next_fetch_) return false;
  next_fetch_ = ports_.now() + kFetchEvery;
  Message message;
  message->setFetchMap();
  ports_.send(holders[turns_++ % holders.size()], message);
  return false;
}

void MapKeeper::on_stored_map(wire::ClusterMap::Reader message) {
  if (is_open_ || MapVersion::from(message.getVersion()) <= map().version) return;
  Result<ClusterMap> stored = ClusterMap::from(message);
  if (!stored) {
    unreadable_ = MapVersion::from(message.getVersion());
    return ports_.warn("a stored map is unreadable: " + stored.error().reason);
  }
  apply_own_file(*stored);
  next_fetch_ = {};
  take_up(std::move(*stored));
}

// Only if it has been edited since the map last saw it, or two files would undo each other.
void MapKeeper::apply_own_file(ClusterMap& next) const {
  const KnownMap& known = settings_.map;
  if (known.has_file() && next.files_seen[ports_.name()] != known.origin().file_digest) {
    apply_file_if_enough_remain(known.seed(), settings_, next);
    next.files_seen[ports_.name()] = known.origin().file_digest;
  }
  // Its leases give this address, and the map must not say otherwise.
  const NodeConfig& own = *known.seed().node_of(ports_.name());
  if (!own.control.is_wildcard() || !next.node_of(own.name)) next.put(own);
}

void MapKeeper::open() {
  is_open_ = true;
  // As a standby it may have had the map of a cluster that has been erased since.
  const bool is_ours = map().version.is_stored() && map().cluster_id == mandate_.cluster;
  if (!is_ours && settings_.map.has_file()) {
    if (map() != settings_.map.seed()) take_up(settings_.map.seed());
    return;
  }
  ClusterMap next = map();
  apply_own_file(next);
  change(std::move(next));
}

void MapKeeper::on_heartbeat(const Roster::Member& member,
                             wire::Heartbeat::Reader heartbeat) const {
  if (member.feature_level < kMapLevel || (!is_open_ && !is_being_founded())) return;
  const bool has_to_store =
      member.joined() && map().version.is_stored() && member.stored_map < map().version;
  if (heartbeat.getMapId() != settings_.map.id() || has_to_store) send({member.name});
}

void MapKeeper::tell_a_peer() {
  if (map().version == MapVersion() || (!is_open_ && !is_being_founded())) return;
  std::vector<std::string> others = map().clusters();
  std::erase(others, map().cluster);
  if (!others.empty()) send(map().managers_of(others[turns_++ % others.size()]));
}

bool MapKeeper::is_committed() const {
  if (!map().version.is_stored()) return true;
  if (map().version.epoch != mandate_.epoch) return false;
  size_t holders = 0;
  for (size_t i = 0; i < roster_.indexes(); ++i)
    holders += roster_.disk(i).is_voter && roster_.disk(i).stored_map == map().version ? 1 : 0;
  return holders >= roster_.majority();
}

void MapKeeper::change(ClusterMap next) {
  next.version = {is_open_ ? mandate_.epoch : 0, map().version.number + 1};
  next.cluster_id = mandate_.cluster;
  if (settings_.map.has_file()) next.files_seen[ports_.name()] = settings_.map.origin().file_digest;
  if (is_being_founded()) appoint_founders(next);
  take_up(std::move(next));

  std::vector<std::string> hearers;
  for (const auto& [name, member] : roster_.members()) {
    if (roster_.is_alive(name) && member.feature_level >= kMapLevel) hearers.push_back(name);
  }
  for (const NodeConfig& node : map().nodes) {
    if (node.role == NodeRole::kFileManager && node.cluster != map().cluster)
      hearers.push_back(node.name);
  }
  send(hearers);
}

void MapKeeper::appoint_founders(ClusterMap& next) const {
  if (!check_layouts(settings_, next)) return;
  for (const NodeConfig& node : next.only_cluster(next.cluster).nodes) {
    for (const DiskConfig& disk : node.disks) next.voters.push_back(disk.name);
  }
}

void MapKeeper::take_up(ClusterMap next) {
  settings_.map.set(std::move(next), ports_);
  on_changed_();
}

void MapKeeper::send(const std::vector<std::string>& actors) const {
  Message message;
  map().write_to(message->initMap());
  for (const std::string& actor : actors) ports_.send(actor, message);
}

}  // namespace nadcast
