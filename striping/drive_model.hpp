// How long a real drive would take over a read, so that a small machine can be disk-bound.
#pragma once

#include <string_view>

#include "actors/device.hpp"

namespace nadcast {

struct DriveModel {
  std::string_view name;
  uint64_t capacity_bytes = 0;
  uint32_t cylinders = 0;
  Duration shortest_seek{};
  Duration mean_seek{};
  Duration longest_seek{};
  Duration rotation_wait{};
  uint64_t bytes_per_second = 0;
  uint32_t track_bytes = 0;

  // Lee and Katz's curve: a + b·√x + c·x over the share x of a full stroke, fitted to the three
  // seek times.
  Duration seek_time(uint32_t distance) const;

  Duration service_time(uint64_t head_offset, uint64_t offset, uint64_t bytes) const;

  // What admission charges. A sweep's seeks are shorter than the mean, which leaves a margin.
  DeviceSpeed speed() const { return {mean_seek + rotation_wait, bytes_per_second}; }
};

// The model that the `device` setting names; null for "native".
Result<const DriveModel*> find_drive_model(std::string_view device);

}  // namespace nadcast
