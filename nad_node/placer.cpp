#include "nad_node/placer.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostCursors = 4096;

}  // namespace

Placer::Placer(const DriveSettings& settings, const DriveModel* drive, uint64_t capacity)
    : drive_(drive),
      zones_(settings, drive, capacity),
      spreads_(settings.spread),
      cylinder_group_(drive && !drive->zones.empty() ? settings.cylinder_group : 0) {
  // Where titles are spread, recordings are not to have the fastest edge for nothing.
  for (const Extent zone : zones_.all())
    next_group_.push_back(aligned_to_extent(zone.offset + (spreads_ ? zone.size / 2 : 0)));
}

std::optional<Extent> Placer::place(FreeSpace& free, const Newcomer& shard, uint64_t bytes) {
  const std::vector<Extent>& zones = zones_.all();
  const bool has_slow_regions = drive_ && !drive_->slow_regions.empty();
  const bool in_cylinders = shard.is_recorded && cylinder_group_ > 0;
  if (zones.size() == 1 && !spreads_ && !in_cylinders && !has_slow_regions) return free.take(bytes);

  if (cursors_.size() > kMostCursors) cursors_.clear();
  const size_t own = zones_.of_level(shard.key.level, shard.is_file);
  std::optional<Extent> extent =
      take_between(free, aim(shard, own, bytes), zones[own].end(), bytes);
  if (!extent) extent = take_between(free, zones[own].offset, zones[own].end(), bytes);
  // Admission counts on level 1 being in its zone. For the rest it counts on the slowest.
  for (size_t zone = zones.size(); own > 0 && !extent && zone-- > 0;)
    extent = take_between(free, zones[zone].offset, zones[zone].end(), bytes);
  if (extent && zones_.at(extent->offset) == own)
    cursors_[{shard.key.title, shard.key.level}].offset = extent->end();
  return extent;
}

uint64_t Placer::aim(const Newcomer& shard, size_t zone, uint64_t bytes) {
  const Extent range = zones_.all()[zone];
  Cursor& cursor = cursors_[{shard.key.title, shard.key.level}];
  if (shard.is_recorded && cylinder_group_ > 0) {
    if (cursor.offset + bytes <= cursor.group_end) return cursor.offset;
    // When one has used up its cylinders all move on, or a slow one would fall ever further behind.
    if (cursor.group_end > 0) {
      for (auto& [name, other] : cursors_) {
        if (zones_.at(other.offset) == zone) other.group_end = 0;
      }
    }
    uint64_t& next = next_group_[zone];
    const uint64_t size = aligned_to_extent(
        std::max(cylinder_group_ * drive_->heads * drive_->zone_of(next).track_bytes, bytes));
    if (next + size > range.end()) next = range.offset;
    cursor = {next, next + size};
    next += size;
  } else if (spreads_) {
    const uint64_t lot =
        (raw(shard.key.title) + uint64_t{shard.key.stripe} * 256 + shard.key.level) *
        0x9e3779b97f4a7c15;
    return range.offset + (lot ^ lot >> 32) % std::max<uint64_t>(range.size, 1);
  } else {
    cursor.offset = std::max(cursor.offset, range.offset);
  }
  return cursor.offset;
}

std::optional<Extent> Placer::take_between(FreeSpace& free, uint64_t begin, uint64_t end,
                                           uint64_t bytes) const {
  for (const Extent region : drive_ ? std::span(drive_->slow_regions) : std::span<const Extent>()) {
    if (region.end() <= begin || region.offset >= end) continue;
    if (const auto extent = free.take_between(begin, region.offset, bytes)) return extent;
    begin = region.end();
  }
  return free.take_between(begin, end, bytes);
}

}  // namespace nadcast
