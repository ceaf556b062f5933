#include "nad_node/arm.hpp"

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
uint64_t piece_bytes_for(const Config& config, DeviceSpeed speed, uint64_t track_bytes) {
  const double transfer_s = seconds(config.round()) * config.contingency - seconds(speed.access);
  const double fitting = transfer_s * static_cast<double>(speed.bytes_per_second);
  if (config.scatter || transfer_s <= 0) return in_whole_blocks(track_bytes);
  return in_whole_blocks(std::clamp(static_cast<uint64_t>(fitting), kLeastPiece, track_bytes));
}

// SplitMix64's last step.
uint64_t mixed(uint64_t value) {
  value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
  value = (value ^ value >> 27) * 0x94d049bb133111eb;
  return value ^ value >> 31;
}

}  // namespace

Arm::Arm(const Config& config, Device& device)
    : model_(find_drive_model(config.device).value()),
      speed_(model_ ? model_->speed() : device.measure()),
      piece_bytes_(piece_bytes_for(
          config, speed_,
          model_ ? model_->track_bytes
                 : std::max(speed_.bytes_per_second / kTurnsPerSecond, kLeastNativeTrack))) {
  if (config.scatter) speed_.cluster_bytes = static_cast<uint32_t>(piece_bytes_);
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
      start += model_->service_time(std::exchange(head_, offset), offset, cluster.size);
    }
    return start;
  }
  // Going straight on takes no seek, and loses no turn.
  const bool goes_on = start == at_rest_since_ && extent.offset == FreeSpace::aligned(head_);
  at_rest_since_ = start + (goes_on ? speed_.time_to_transfer(extent.size)
                                    : model_->service_time(head_, extent.offset, extent.size));
  head_ = extent.end();
  return at_rest_since_;
}

}  // namespace nadcast
