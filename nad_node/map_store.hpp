// The cluster map on a disk, which keeps it for the file managers as an entry of its catalog.
#pragma once

#include "actors/known_map.hpp"
#include "nad_node/drive.hpp"

namespace nadcast {

class MapStore {
 public:
  // Adds to the disk's own map the nodes that only the stored one has.
  MapStore(Ports& ports, KnownMap map, Drive& drive);

  // Takes it up. If it is of the epoch that the disk obeys, it is stored, and `on_stored` runs.
  void on_map(ClusterMap map, uint64_t epoch, const Task& on_stored);
  void send_to(const std::string& manager) const;

  MapVersion version() const;

 private:
  Ports& ports_;
  KnownMap map_;
  Drive& drive_;
  Record<wire::Title> stored_;
  MapVersion being_stored_;
};

}  // namespace nadcast
