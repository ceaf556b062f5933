// The three stages that transcoding video and audio have in common: decode, filter, encode.
// In each, `push(nullptr)` ends the stream and brings out what the stage still holds.
#pragma once

extern "C" {
#include <libavfilter/avfilter.h>
}

#include <functional>

#include "media/ingest/libav.hpp"
#include "media/ingest/track_plan.hpp"

namespace nadcast {

constexpr int kAacFrameSamples = 1024;

using FrameSink = std::function<void(AVFrame&)>;

class Decoder {
 public:
  Decoder(const TrackPlan& plan, FrameSink sink);

  // Skips damaged packets, as a player would.
  void push(const AVPacket* packet);

 private:
  Codec context_;
  FrameSink sink_;
};

class Filter {
 public:
  // `chain` is in libavfilter's notation, and starts with a `buffer` or `abuffer` source.
  Filter(AVMediaType type, const std::string& chain, FrameSink sink);

  // Frames come out timed by `output_clock`.
  void push(AVFrame* frame);
  AVRational output_clock() const;

 private:
  Owned<AVFilterGraph, avfilter_graph_free> graph_;
  AVFilterContext* input_ = nullptr;
  AVFilterContext* output_ = nullptr;
  FrameSink sink_;
};

class Encoder {
 public:
  Encoder(const char* name, const std::function<void(AVCodecContext&)>& configure,
          std::function<void(Packet)> sink);

  void push(const AVFrame* frame);
  CodecParameters parameters() const;

 private:
  Codec context_;
  std::function<void(Packet)> sink_;
};

// Brings out what a filter or an encoder still holds, and closes it. Does nothing if it is closed.
template <class Stage>
void drain_and_close(std::optional<Stage>& stage) {
  if (stage) stage->push(nullptr);
  stage.reset();
}

}  // namespace nadcast
