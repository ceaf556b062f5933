#include "nad_node/map_store.hpp"

#include "striping/title.hpp"

namespace nadcast {

MapStore::MapStore(Ports& ports, KnownMap map, Drive& drive)
    : ports_(ports),
      map_(std::move(map)),
      drive_(drive),
      stored_(drive.holdings_at_start().map.empty() ? Record<wire::Title>(wire::Title::Reader())
                                                    : title_in(drive.holdings_at_start().map)) {
  const Result<ClusterMap> stored = ClusterMap::from(stored_->getMap());
  if (!stored) return;
  // The file's addresses may be the newer ones, as `up` picks them afresh.
  ClusterMap known = map_.all();
  for (const NodeConfig& node : stored->nodes) {
    if (!known.find_node(node.name) && !known.node_of(node.actors().front())) known.put(node);
  }
  map_.set(std::move(known), ports);
}

void MapStore::on_map(ClusterMap map, uint64_t epoch, const Task& on_stored) {
  if (!map.node_of(ports_.name())) return;
  if (map.version.is_stored() && map.version.epoch == epoch &&
      map.version > std::max(version(), being_stored_) && drive_.can_take_chore()) {
    being_stored_ = map.version;
    capnp::MallocMessageBuilder builder;
    auto entry = builder.initRoot<wire::Title>();
    map.write_to(entry.initMap());
    const Record<wire::Title> record(entry.asReader());
    drive_.chore(
        [record](ShardStore& store) {
          store.upgrade_format();
          store.store_entries({{kMapEntry, record.bytes()}});
        },
        [this, record, on_stored] {
          stored_ = record;
          on_stored();
        });
  }
  map_.set(std::move(map), ports_);
}

void MapStore::send_to(const std::string& manager) const {
  Message message;
  message->setStoredMap(stored_->getMap());
  ports_.send(manager, message);
}

MapVersion MapStore::version() const {
  return MapVersion::from(stored_->getMap().getVersion());
}

}  // namespace nadcast
