// Turns a live source into one stream, in which each connection follows the one before.
//
// That is MPEG-TS, which a reader can join anywhere. If the first connection has a codec or a
// rotation that MPEG-TS cannot carry, it is Matroska.
#pragma once

#include <functional>

#include "media/capture/rtmp_session.hpp"
#include "media/ingest/libav.hpp"

namespace nadcast {

class Remuxer {
 public:
  // Is given whole packets. Gives false if it wants no more.
  using Sink = std::function<bool(std::span<const uint8_t>)>;

  // With `on_left_out` it makes MPEG-TS in any case, and says what that cannot carry.
  explicit Remuxer(Sink sink, std::function<void(const std::string&)> on_left_out = nullptr);
  Remuxer(const Remuxer&) = delete;
  Remuxer& operator=(const Remuxer&) = delete;

  // Until the input ends. Throws MediaError.
  void carry(AVFormatContext& input);
  // For a session that has been accepted.
  void carry(RtmpSession& session);

 private:
  std::vector<const AVStream*> tracks_of(const AVFormatContext& input) const;
  void begin_transport_stream(const AVFormatContext& input, std::span<const AVStream*> tracks);
  void begin_matroska(std::span<const AVStream*> tracks);
  void begin(const char* format, const char* options, std::span<const AVStream*> tracks);
  bool pass_on();

  Sink sink_;
  std::function<void(const std::string&)> on_left_out_;
  ByteBuffer written_;
  Io io_;
  Muxer output_;
  bool has_begun_ = false;
  bool is_matroska_ = false;
  Micros end_{};  // Of what the Matroska holds.
};

}  // namespace nadcast
