// Writes level 1, run by run, and remembers where each segment went in order to describe the title.
#pragma once

#include "media/frame_table.hpp"
#include "media/ingest/events.hpp"
#include "media/ingest/mp4_muxer.hpp"
#include "media/ingest/segmenter.hpp"
#include "media/mp4_index.hpp"

namespace nadcast {

class LevelWriter {
 public:
  // A live source is described run by run, and its tracks are those of the first.
  LevelWriter(const Events& events, bool is_live) : events_(events), is_live_(is_live) {}

  // Tracks are numbered in the order of these calls. The arguments must outlive the writer.
  void add_track(const TrackPlan& plan, const Converter& converter);

  // After the tracks, for a broadcast that goes on where this stored one ends. That must outlive
  // the writer.
  void resume(wire::IngestBrief::Reader stored);

  void write(SegmentRun run);

  bool has_samples(size_t track) const { return tracks_[track].muxer != nullptr; }
  Micros duration() const;

  // Lists the segments that it has not listed before. Leaves out the tracks that have no samples;
  // at least one must have some. The MP4 gets the chapters that `presentation` has.
  void describe(wire::Presentation::Builder presentation);

 private:
  struct Track {
    const Converter* converter = nullptr;
    Mp4Track mp4;
    std::unique_ptr<Mp4Muxer> muxer;
    TrackIndex index;                       // Of the segments that are yet to be listed.
    std::optional<FrameTableWriter> table;  // Absent if it would be incomplete.
    std::optional<int64_t> last_dts;
    std::optional<PictureFormat> picture;  // Absent if it is sound.
    Micros first_start{};
    Micros last_start{};
    uint32_t listed = 0;
    Micros listed_until{};
    uint32_t listed_whole = 0;
    bool is_open = false;
    std::optional<wire::Track::Reader> stored;
  };

  void open_muxer(Track& track, const Sample& first) const;
  void match_stored_tracks(const SegmentRun& run);
  void write_segment(Track& track, std::vector<Sample> samples);
  static std::vector<TabledFrame> tabled(Track& track, std::span<const Sample> samples);
  ByteBuffer mp4_header(wire::Presentation::Reader presentation) const;
  void describe_track(Track& track, wire::Track::Builder description) const;

  const Events& events_;
  bool is_live_;
  std::vector<Track> tracks_;
  std::optional<wire::Presentation::Reader> stored_;
  Micros origin_{};  // Where in the title the samples' time 0 lies.
  bool has_begun_ = false;
  ByteBuffer run_bytes_;
  uint64_t sent_bytes_ = 0;
  Micros sent_until_{};
  Micros entry_{};
  bool is_sparse_ = false;
  std::set<std::string> captions_;
};

}  // namespace nadcast
