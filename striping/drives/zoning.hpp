// Zoning placement (Rangaswami and others, III-B): the higher a level's bit rate, the further out
// it lies.
#pragma once

#include "config/settings.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

// One for each level that the configured tree can have. Without zoning or geometry, one for all.
class LogicalZones {
 public:
  LogicalZones(const DriveSettings& settings, const DriveModel* drive, uint64_t capacity);

  // Outermost first. Each has half of what is left, as each level has about half the bytes of the
  // last.
  const std::vector<Extent>& all() const { return zones_; }
  size_t at(uint64_t offset) const;
  // Manifests and files have no bit rate, and go innermost.
  size_t of_level(uint8_t level, bool is_file) const;

 private:
  std::vector<uint8_t> scan_levels_;
  std::vector<Extent> zones_;
};

// What admission can count on: the worst that can be met where each kind of data is placed.
DeviceSpeed placed_speed(const DriveSettings& settings, const DriveModel& drive, uint64_t capacity);

}  // namespace nadcast
