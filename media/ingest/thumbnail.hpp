// A small picture of a title, for lists.
#pragma once

#include <span>

#include "media/ingest/track_plan.hpp"

namespace nadcast {

class Thumbnail {
 public:
  // Of the video track if there is one, or else of the cover art.
  Thumbnail(const AVFormatContext& input, std::span<const TrackPlan> plans);

  // Takes the first track's packets, on the title's timeline.
  void consider(const AVPacket& packet);

  // Empty if there is no picture, or none that can be decoded.
  ByteBuffer jpeg() const;

 private:
  TrackPlan plan_;
  bool is_of_video_ = false;
  Packet chosen_;
};

}  // namespace nadcast
