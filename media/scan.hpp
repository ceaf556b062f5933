// Fast scan (Rangaswami and others, III-A): which frames of a title to show, and when. They are
// stored frames, in fragments that are made as they are asked for.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "media/mp4_boxes.hpp"
#include "media/playlist.hpp"
#include "messages/message.hpp"

namespace nadcast {

inline constexpr int kFastestScan = 1024;
inline constexpr double kScanFramesPerSecond = 5;
inline constexpr uint8_t kReferencedLevel = 2;
inline constexpr uint8_t kKeyFrameLevel = 3;

// One in so many key frames is in the level.
constexpr uint32_t stride_of(uint8_t level) {
  return level <= kKeyFrameLevel ? 1 : 1U << std::min(level - kKeyFrameLevel, 30);
}

struct ScanGait {
  uint32_t stride = 1;  // It shows the key frames whose number is a multiple of this,
  uint32_t frames = 1;  // and so many frames from each on.
};

struct ShownFrame {
  uint32_t size = 0;
  bool is_key = false;
  Micros decoded{};
  Micros shown{};
};

// One segment of a scan. Its name holds all of this, so it stays the same while a recording grows.
struct ScanSegment {
  uint32_t first_key = 0;
  uint32_t keys = 1;
  ScanGait gait;

  std::string name() const;
  static std::optional<ScanSegment> parse(std::string_view name);
};

class Scan {
 public:
  // From `start` in the title, which is time 0 of the scan. It lists nothing before `oldest`, which
  // a recording is about to give up. The manifest must outlive it.
  Scan(wire::Manifest::Reader manifest, int speed, Micros start, Micros oldest = {})
      : manifest_(manifest), speed_(speed), start_(start), oldest_(oldest) {}

  // Of all the title, forward and as fast.
  Scan whole() const { return {manifest_, std::abs(speed_), Micros(0)}; }

  // As near to five frames a second as the title's frames allow. Backward, that is only key frames.
  ScanGait usual_gait() const;
  // The numbers of its key frames, in the order of showing: all, or at most so many from one on.
  std::vector<uint32_t> keys(ScanGait gait) const;
  std::vector<uint32_t> keys_from(uint32_t first, ScanGait gait, size_t most) const;

  bool has_key(uint64_t number) const;
  wire::KeyFrame::Reader key(uint32_t number) const;
  uint32_t frames_from(uint32_t number, ScanGait gait) const;
  // When it is shown, and for how long together with the frames that follow it.
  Micros time_of(uint32_t number) const;
  Micros length_of(uint32_t number, ScanGait gait) const;

  std::string master_playlist(ScanGait gait) const;
  std::string media_playlist(ScanGait gait) const;
  // What comes before the frames' bytes.
  ByteBuffer fragment_head(const ScanSegment& segment) const;

 private:
  Micros title_time_of(uint32_t number) const;
  Micros mean_key_distance() const;
  std::vector<ScanSegment> segments(ScanGait gait) const;
  Micros length_of(const ScanSegment& segment) const;
  std::vector<ShownFrame> frames_of(const ScanSegment& segment) const;

  wire::Manifest::Reader manifest_;
  int speed_;
  Micros start_;
  Micros oldest_;
};

// For players that scan by themselves. Its segments are those of a scan at speed 1 from time 0,
// each with one key frame. `from` leaves out earlier ones.
std::string i_frame_playlist(wire::Manifest::Reader manifest, Micros from, ListHeading heading);
// Its line for the master playlist. Empty if the title has no key frames.
std::string i_frame_variant(wire::Manifest::Reader manifest);

}  // namespace nadcast
