// What all the readers of one network node share.
#pragma once

#include <cmath>
#include <map>
#include <unordered_map>

#include "actors/calls.hpp"
#include "actors/membership.hpp"
#include "network_node/reading/disk_watch.hpp"
#include "network_node/reading/dispatcher.hpp"
#include "network_node/reading/ticket.hpp"
#include "network_node/reading/unit_pool.hpp"
#include "network_node/settings.hpp"
#include "striping/schedule/link_pacer.hpp"

namespace nadcast {

class Window;

struct ReadContext {
  Ports& ports;
  const ClusterClock& clock;
  DiskWatch disks;
  UnitPool units;
  Tickets& tickets;
  const NetworkSettings& settings;
  const Membership& membership;

  // The longest that has been measured lately, to the file manager or a disk. 0 on a usual network.
  Duration round_trip() const {
    return std::min(std::max(membership.round_trip(), disks.round_trip()), kLongestRoundTrip);
  }
  // For the request, the transaction, and one more try. It normally takes far less.
  Duration admission_time() const { return kAdmissionTime + 4 * round_trip(); }
  // How long a newcomer waits.
  Duration longest_wait() const {
    return std::max(from_seconds(settings.max_wait_s), admission_time());
  }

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
  // What the streams that come here take of the link in a round. Windows enter their own.
  struct StreamLoad {
    size_t windows = 0;
    uint64_t bytes = 0;
  };
  std::unordered_map<StreamId, StreamLoad> stream_loads;
  uint64_t stream_bytes = 0;
  // Shards that are queued on the link get all that the streams leave, so that the queue clears.
  LinkPacer link{ports.clock(), settings, 1, [this] {
                   return disks.is_link_congested() ? HUGE_VAL : static_cast<double>(stream_bytes);
                 }};
  // Each fast scan's own part of the link. Its reads take that or the rest, whichever comes first.
  std::unordered_map<StreamId, LinkPacer> booked_links;

  Dispatcher dispatcher{ports, settings, clock, disks};
};

}  // namespace nadcast
