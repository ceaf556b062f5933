// Turns one track of the input into samples that an MP4 can hold, by copying or by transcoding.
#pragma once

#include <functional>

#include "media/ingest/libav.hpp"
#include "media/ingest/track_plan.hpp"

namespace nadcast {

// Chromium's HLS player starts every track at once, whatever the timestamps say. So each converter
// makes its track start no further than this from time zero, which is too little to notice.
constexpr Micros kStartTolerance = std::chrono::milliseconds(25);

// Timestamps that jump further are refused. A segment's duration has 32 bits of microseconds.
constexpr Micros kLongestGap = std::chrono::hours(1);

// One coded frame. Its packet has a pts, a dts that is not above it, and a duration that does not
// reach past the next dts, all in the unit `packet->time_base`.
struct Sample {
  Packet packet;
  // How far the track has played before and after this sample. These rise from one sample to the
  // next, even where frames are reordered.
  Micros start{};
  Micros end{};
};

using SampleSink = std::function<void(Sample)>;

class Converter {
 public:
  virtual ~Converter() = default;

  virtual void push(Packet packet) = 0;

  // The input has gone on for long without this track: gives up the samples held for looking
  // ahead, so that they are stored beside those of their time. More packets may follow.
  virtual void pause() {}

  // The other tracks are well past this time. If this one has had nothing for it, makes something
  // up, so that they need not wait: silence before sound begins, or a slide once more.
  virtual void fill_until(Micros /*time*/) {}

  // Before finish(), if the title lasts until then and this track has ended well before: Chromium's
  // HLS player cannot seek to where a track has nothing. It does what it can without losing a
  // frame.
  virtual void last_until(Micros end) = 0;

  virtual void finish() { pause(); }

  // Describes the samples. Valid once there has been one.
  virtual const AVCodecParameters& codec() const = 0;
};

// How the picture of a rendition differs from one that is only transcoded.
struct Scaling {
  int width = 0;
  int height = 0;
  int64_t most_bits_per_second = 0;
  size_t reorder_depth = 0;  // By how many frames decoding leads showing.
  // Is asked about each frame, in the order of showing.
  std::function<bool(int64_t pts)> is_key_frame;
};

struct SoundFormat {
  int sample_rate = 0;
  const char* layout = nullptr;  // As libavutil names it.
};

// `plan` and `events` must outlive the converter.
std::unique_ptr<Converter> copy_video(const TrackPlan& plan, const Events& events, SampleSink sink);
std::unique_ptr<Converter> copy_audio(const TrackPlan& plan, const Events& events, SampleSink sink);
std::unique_ptr<Converter> transcode_video(const TrackPlan& plan, SampleSink sink);
std::unique_ptr<Converter> scale_video(const TrackPlan& plan, Scaling scaling, SampleSink sink);
std::unique_ptr<Converter> transcode_audio(const TrackPlan& plan, const Events& events,
                                           SampleSink sink);
std::unique_ptr<Converter> resample_audio(const TrackPlan& plan, SoundFormat format,
                                          const Events& events, SampleSink sink);

}  // namespace nadcast
