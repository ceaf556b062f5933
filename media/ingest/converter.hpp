// Turns one track of the input into samples that an MP4 can hold, by copying or by transcoding.
#pragma once

#include <functional>

#include "media/ingest/libav.hpp"
#include "media/ingest/track_plan.hpp"

namespace nadcast {

// One coded frame. Its packet has a duration, a pts, and a dts that is above the last and not
// above the pts, all in the unit `packet->time_base`.
struct Sample {
  Packet packet;
  // How far the track has played when all earlier samples have. Rises from one sample to the next,
  // even where frames are reordered.
  Micros start{};

  Micros duration() const { return to_micros(packet->duration, packet->time_base); }
  Micros end() const { return start + duration(); }
};

using SampleSink = std::function<void(Sample)>;

class Converter {
 public:
  virtual ~Converter() = default;

  virtual void push(Packet packet) = 0;

  // The input has gone on for long without this track: gives up the samples held for looking
  // ahead, so that they are stored beside those of their time. More packets may follow.
  virtual void pause() {}

  virtual void finish() { pause(); }

  // Describes the samples. Valid once there has been one.
  virtual const AVCodecParameters& codec() const = 0;
};

// `plan` must outlive the converter.
std::unique_ptr<Converter> copy_video(const TrackPlan& plan, SampleSink sink);
std::unique_ptr<Converter> copy_audio(const TrackPlan& plan, SampleSink sink);
std::unique_ptr<Converter> transcode_video(const TrackPlan& plan, SampleSink sink);
std::unique_ptr<Converter> transcode_audio(const TrackPlan& plan, SampleSink sink);

}  // namespace nadcast
