// Recovers the presentation times of H.264 frames from their picture order counts, for containers
// such as AVI that record only when a frame is decoded.
#pragma once

#include <deque>
#include <functional>
#include <map>

#include "media/ingest/libav.hpp"

namespace nadcast {

class PictureOrder {
 public:
  PictureOrder(const AVCodecParameters& codec, std::function<void(Packet)> sink);

  // Takes packets in decoding order, each with the n-th presentation time as the n-th packet's pts.
  // Passes them on in the same order, with those times dealt to the right frames.
  void push(Packet packet);

  void flush();

 private:
  // Order counts start again at each IDR frame.
  using Rank = std::pair<int64_t /* restarts so far */, int /* order count */>;

  void show_next();

  Codec context_;
  Owned<AVCodecParserContext, av_parser_close> parser_;
  std::function<void(Packet)> sink_;
  int64_t restarts_ = 0;
  int last_order_count_ = 0;
  std::deque<Packet> held_;
  std::deque<int64_t> times_;
  std::multimap<Rank, AVPacket*> unshown_;
};

}  // namespace nadcast
