// Looks ahead in the input for what its header does not tell, and the plan must know: whether a
// track is a cover or a slide show, starts late, has open GOPs, or changes on its way.
#pragma once

#include "media/ingest/bitstream.hpp"
#include "media/ingest/input.hpp"
#include "media/ingest/picture.hpp"

namespace nadcast {

struct Findings {
  int64_t frames = 0;
  int64_t first_byte = -1;  // Where its first and last packets begin.
  int64_t last_byte = -1;
  bool starts_late = false;  // So late that libavformat could not describe it.

  std::vector<Shape> shapes;  // Of a picture that changes, the commonest first.
  bool has_open_gop = false;
  bool is_slide_show = false;

  int most_channels = 0;  // That a good part of the sound has.
  bool changes_sound = false;
  std::optional<AacFormat> aac;
};

struct Survey {
  std::vector<Findings> streams;
  bool is_complete = false;  // It has seen all of the input.
};

// Reads about so far, and puts the packets back.
Survey survey_start(Input& input, Micros length);

// Uses up the input, whose streams then include those that begin late.
Survey survey_whole(Input& input);

// Decodes a key frame to find out.
std::optional<Shape> shape_in(const AVPacket& packet, AVStream& stream);

}  // namespace nadcast
