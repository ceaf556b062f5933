// The text of subtitles: from whatever it was saved in, to what a WebVTT cue may hold.
#pragma once

#include <string>

namespace nadcast {

struct DecodedText {
  std::string utf8;
  std::string guessed_encoding;  // Empty for Unicode, which takes no guess.
};

DecodedText decode_text(std::string bytes);

// libavcodec gives every kind of text subtitle as an ASS event. Keeps its words, its line breaks,
// and italic, bold and underline.
std::string cue_text(std::string_view ass_event);

}  // namespace nadcast
