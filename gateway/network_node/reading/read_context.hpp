// What all the readers of one network node share.
#pragma once

#include <map>
#include <unordered_map>

#include "actors/cluster_clock.hpp"
#include "gateway/network_node/reading/disk_watch.hpp"
#include "gateway/network_node/reading/dispatcher.hpp"
#include "gateway/network_node/reading/ticket.hpp"
#include "striping/unit_cache.hpp"

namespace nadcast {

class Window;

struct ReadContext {
  Ports& ports;
  const ClusterClock& clock;
  DiskWatch disks;
  UnitCache cache;
  Tickets& tickets;
  const Config& config;

  // Where shards go, by the reader that they name: for a stream, to the window of each of its
  // viewers. Windows enter and remove themselves.
  std::unordered_map<uint64_t, std::vector<Window*>> windows;

  // The shards that were asked for in round `asked_in` on a stream's behalf and are yet to come,
  // and whether as stand-ins. One answer serves the whole batch.
  std::map<std::pair<uint64_t, ShardKey>, bool> asked_for_streams;
  Round asked_in = 0;

  size_t bulk_reads = 0;  // They share the memory for reading far ahead.
  // Of the frames that fast scans have shown, and of the shards that came for them.
  uint64_t scanned_bytes = 0;
  uint64_t scan_read_bytes = 0;
  Dispatcher dispatcher{ports, config, clock, disks};
};

}  // namespace nadcast
