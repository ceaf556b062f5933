#include "striping/drives/zoning.hpp"

#include <algorithm>

#include "messages/message.hpp"
#include "striping/tree.hpp"

namespace nadcast {

LogicalZones::LogicalZones(const DriveSettings& settings, const DriveModel* drive,
                           uint64_t capacity)
    : zones_{{0, capacity}} {
  if (!settings.zoning || !drive || drive->zones.empty()) return;
  scan_levels_ = scan_levels_of(settings, std::nullopt, 0);
  for (size_t level = 0; level < scan_levels_.size(); ++level) {
    zones_.back().size = zones_.back().size / 2 / kMiB * kMiB;
    zones_.push_back({zones_.back().end(), capacity - zones_.back().end()});
  }
}

size_t LogicalZones::at(uint64_t offset) const {
  return std::ranges::upper_bound(zones_.begin(), zones_.end() - 1, offset, {}, &Extent::end) -
         zones_.begin();
}

size_t LogicalZones::of_level(uint8_t level, bool is_file) const {
  if (is_file || level == kManifestLevel) return zones_.size() - 1;
  if (level == kPresentationLevel) return 0;
  const size_t below = std::ranges::lower_bound(scan_levels_, level) - scan_levels_.begin();
  return std::min(below + 1, zones_.size() - 1);
}

DeviceSpeed placed_speed(const DriveSettings& settings, const DriveModel& drive,
                         uint64_t capacity) {
  DeviceSpeed speed = drive.speed();
  if (drive.zones.empty()) return speed;
  if (settings.cylinder_group > 0)
    speed.write_access = drive.seek_time(std::min(static_cast<uint32_t>(settings.cylinder_group),
                                                  drive.cylinders - 1)) +
                         drive.rotation_wait;
  const std::vector<Extent> zones = LogicalZones(settings, &drive, capacity).all();
  if (zones.size() == 1) return speed;

  const uint64_t outer_end = zones.front().end();
  speed.scan_bytes_per_second = drive.bytes_per_second;
  speed.bytes_per_second =
      std::ranges::min_element(drive.zones.data(), &drive.zone_of(outer_end) + 1, {},
                               &DriveModel::Zone::bytes_per_second)
          ->bytes_per_second;
  // Two places in a zone lie a third of it apart, on average.
  speed.access = drive.seek_time(drive.cylinder_of(outer_end) / 3 + 1) + drive.rotation_wait;
  for (const Extent zone : zones)
    speed.cycle_overhead +=
        drive.seek_time(drive.cylinder_of(zone.end() - 1) - drive.cylinder_of(zone.offset));
  return speed;
}

}  // namespace nadcast
