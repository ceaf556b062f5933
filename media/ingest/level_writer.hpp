// Writes level 1, run by run, and remembers where each segment went in order to describe the title.
#pragma once

#include <optional>

#include "media/ingest/events.hpp"
#include "media/ingest/mp4_index.hpp"
#include "media/ingest/mp4_muxer.hpp"
#include "media/ingest/segmenter.hpp"

namespace nadcast {

class LevelWriter {
 public:
  explicit LevelWriter(const Events& events) : events_(events) {}

  // Tracks are numbered in the order of these calls. The arguments must outlive the writer.
  void add_track(const TrackPlan& plan, const Converter& converter);

  void write(SegmentRun run);

  bool has_samples(size_t track) const { return tracks_[track].muxer != nullptr; }
  Micros duration() const;

  // Leaves out the tracks that have no samples. At least one must have some.
  void describe(wire::Presentation::Builder presentation);

 private:
  struct Track {
    const Converter* converter = nullptr;
    Mp4Track mp4;
    std::unique_ptr<Mp4Muxer> muxer;
    TrackIndex index;
  };

  void write_segment(Track& track, std::vector<Sample> samples);
  void send_run(Micros until);
  static void describe_track(const Track& track, wire::Track::Builder description);

  const Events& events_;
  std::vector<Track> tracks_;
  ByteBuffer run_bytes_;
  uint64_t sent_bytes_ = 0;
  Micros sent_until_{};
  Micros entry_{};
};

}  // namespace nadcast
