// Sizing a server: how many clusters of how many disks. Large clusters are slow to start a viewer,
// and small ones have hot spots (Cho and Shin, equation 2 and section 4).
#pragma once

#include "actors/device.hpp"
#include "config/config.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

struct Needs {
  Config base;  // Its nodes do not count.
  DeviceSpeed drive_speed;
  uint64_t drive_bytes = 0;
  uint32_t titles = 0;
  Duration title_length{};
  double bit_rate = 0;
  double theta = 0;  // Of Zipf's law.
  uint32_t viewers = 0;
  Duration start_up{};
  uint32_t recordings = 0;
  double scan_share = 0;  // Of the viewers.

  // Its speed and space, where `base` would place video on it.
  void take_drive(const DriveModel& drive);
};
struct Sizing {
  uint32_t clusters = 0;
  uint32_t disks = 0;  // These three are of each cluster.
  uint32_t network_nodes = 0;
  uint32_t streams = 0;
  uint32_t replicated_titles = 0;
  Duration longest_wait{};  // For admission.
  Duration start_up{};      // To the first picture.
  double share_of_space = 0;
  // Of each disk: the shortest round that carries its streams, and their memory at the round that
  // it has.
  std::optional<Duration> cycle;
  double buffer_bytes = 0;
  Config config;
};

// Finds the server with the fewest disks. It ignores batching and caching, which only add viewers.
Result<Sizing> size_server(const Needs& needs);

}  // namespace nadcast
