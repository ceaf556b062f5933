// libavformat's MP4 muxer, made to write headers and fragments separately, into memory.
#pragma once

#include <span>

#include "media/ingest/converter.hpp"

namespace nadcast {

struct Mp4Track {
  uint32_t id = 0;
  const TrackPlan* plan = nullptr;
  const AVCodecParameters* codec = nullptr;
  Packet first_packet;  // Some codecs are described only in their frames.

  // A fragment's times cannot be negative, so they are stored this many ticks late, and the
  // header's edit list takes that back.
  int64_t shift = 0;
  int64_t origin = 0;  // Where in the title the packets' time 0 lies, in ticks.
};

// Fills in what a manifest says of the track's coding: its header, codec, size and range.
void describe_coding(const Mp4Track& track, wire::Track::Builder description);

class Mp4Muxer {
 public:
  // ftyp and moov.
  static ByteBuffer header(std::span<const Mp4Track* const> tracks);

  // A muxer for one track's fragments.
  explicit Mp4Muxer(const Mp4Track& track);
  Mp4Muxer(const Mp4Muxer&) = delete;
  Mp4Muxer& operator=(const Mp4Muxer&) = delete;

  // Appends one moof and its mdat to `output`.
  void write_fragment(std::vector<Sample> samples, ByteBuffer& output);

 private:
  Mp4Muxer(std::span<const Mp4Track* const> tracks, const char* options);
  void add_stream(const Mp4Track& track);
  void flush_into(ByteBuffer& output);

  Io io_;
  Muxer context_;
  ByteBuffer* output_ = nullptr;
  int64_t shift_ = 0;
  bool wrote_moov_ = false;
};

}  // namespace nadcast
