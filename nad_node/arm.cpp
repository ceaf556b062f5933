#include "nad_node/arm.hpp"

#include <fmt/core.h>

#include "striping/drives/profiler.hpp"
#include "striping/drives/zoning.hpp"
#include "striping/mixed.hpp"

namespace nadcast {
namespace {

// A device that is not modelled has the track of a drive at 7,200 turns a minute.
constexpr uint64_t kTurnsPerSecond = 120;
constexpr uint64_t kLeastNativeTrack = 256 * kKiB;
constexpr uint64_t kLeastPiece = 16 * kKiB;

uint64_t in_whole_blocks(uint64_t bytes) {
  return bytes / kExtentAlignment * kExtentAlignment;
}

// The contingency is all that a full house is sure to leave, so a piece has to fit in it.
uint64_t piece_bytes_for(const DiskSettings& settings, DeviceSpeed speed, uint64_t track_bytes) {
  const double transfer_s =
      seconds(settings.round()) * settings.contingency - seconds(speed.access);
  const double fitting = transfer_s * static_cast<double>(speed.bytes_per_second);
  if (settings.scatter || transfer_s <= 0) return in_whole_blocks(track_bytes);
  return in_whole_blocks(
      std::min(std::max(static_cast<uint64_t>(fitting), kLeastPiece), track_bytes));
}

}  // namespace

Arm::Arm(const DiskSettings& settings, Device& device, uint64_t capacity)
    : model_(find_drive_model(settings.device).value()) {
  if (const std::string text = model_ ? "" : device.profile(); !text.empty()) {
    const Result<Profile> profile = parse_profile(text);
    if (!profile)
      throw std::runtime_error("cannot use its profile.json: " + profile.error().reason);
    if (const uint64_t size = profile->drive.capacity_bytes;
        !profile->drive.zones.empty() && capacity > size + kMiB)
      throw std::runtime_error(
          fmt::format("its profile.json is of a drive of {} MiB, and it has {}: profile its own, "
                      "or set disk_size_mb",
                      size / kMiB, capacity / kMiB));
    profiled_ = profile->drive;
    speed_ = {profile->latency, profile->bytes_per_second};
  } else if (!model_) {
    speed_ = device.measure();
  }
  const DriveModel* drive = mechanics();
  if (drive) speed_ = placed_speed(settings, *drive, capacity);
  piece_bytes_ = piece_bytes_for(
      settings, speed_,
      drive ? drive->track_bytes
            : std::max(speed_.bytes_per_second / kTurnsPerSecond, kLeastNativeTrack));
  if (settings.scatter) speed_.cluster_bytes = static_cast<uint32_t>(piece_bytes_);
}

std::vector<Extent> Arm::pieces_of(uint64_t bytes) const {
  std::vector<Extent> pieces{{0, std::min(bytes, piece_bytes_)}};
  for (uint64_t offset = piece_bytes_; offset < bytes; offset += piece_bytes_)
    pieces.push_back({offset, std::min(bytes - offset, piece_bytes_)});
  return pieces;
}

Time Arm::pass_over(Extent extent, Time start) {
  if (!model_ || extent.size == 0) return start;
  if (speed_.cluster_bytes > 0) {
    // Each track's worth lies somewhere else (Curcio and others, 5.2).
    for (const Extent cluster : pieces_of(extent.size)) {
      const uint64_t offset = mixed(extent.offset + cluster.offset) % model_->capacity_bytes;
      start += model_->service_time(std::exchange(head_, offset), offset, cluster.size, start);
    }
    return start;
  }
  // Going straight on takes no seek, and loses no turn. A geometry sees to that by itself.
  const bool goes_on =
      model_->zones.empty() && start == at_rest_since_ && extent.offset == aligned_to_extent(head_);
  at_rest_since_ =
      start + (goes_on ? speed_.time_to_transfer(extent.size)
                       : model_->service_time(head_, extent.offset, extent.size, start));
  head_ = extent.end();
  return at_rest_since_;
}

}  // namespace nadcast
