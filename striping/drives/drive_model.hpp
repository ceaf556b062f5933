// A drive's mechanics. A built-in model holds each read for as long as that drive would take, so
// that a small machine can be disk-bound. A profile of a real drive has the same form.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "actors/device.hpp"

namespace nadcast {

struct Extent {
  uint64_t offset = 0;
  uint64_t size = 0;

  uint64_t end() const { return offset + size; }
};

struct DriveModel {
  // Cylinders whose tracks have the same length.
  struct Zone {
    uint64_t end = 0;
    uint32_t track_bytes = 0;
    uint64_t bytes_per_second = 0;  // Sustained, with the switches between tracks.
  };

  std::string name;
  uint64_t capacity_bytes = 0;
  uint32_t cylinders = 0;
  Duration shortest_seek{};  // Which is the switch to the next cylinder.
  Duration mean_seek{};
  Duration longest_seek{};
  Duration rotation_wait{};
  uint64_t bytes_per_second = 0;  // These two are of the slowest zone.
  uint32_t track_bytes = 0;

  // The geometry, if it is known. The outermost zone comes first.
  std::vector<Zone> zones;
  uint32_t heads = 0;
  Duration rotation{};
  Duration head_switch{};
  std::vector<Extent>
      slow_regions;  // Where sectors have been moved. Each track costs two more turns.

  // Lee and Katz's curve: a + b·√x + c·x over the share x of a full stroke, fitted to the three
  // seek times.
  Duration seek_time(uint32_t distance) const;
  uint32_t cylinder_of(uint64_t offset) const;
  const Zone& zone_of(uint64_t offset) const;

  // Without a geometry the wait for the platter is the mean, and `start` does not matter.
  Duration service_time(uint64_t head_offset, uint64_t offset, uint64_t bytes,
                        Time start = {}) const;

  // What admission charges. A sweep's seeks are shorter than the mean, which leaves a margin.
  DeviceSpeed speed() const { return {mean_seek + rotation_wait, bytes_per_second}; }

  // Fills in what follows from the geometry. As there is no telling where a read will find the
  // platter, the wait is a whole turn.
  void complete_from_geometry();
};

// The model that the `device` setting names; null for "native".
Result<const DriveModel*> find_drive_model(std::string_view device);

}  // namespace nadcast
