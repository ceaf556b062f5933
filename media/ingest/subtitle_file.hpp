// Makes a file of subtitles fit for libavformat, whatever it was saved in and however untidy it is.
#pragma once

#include <string>

namespace nadcast {

struct DecodedText {
  std::string utf8;
  std::string guessed_encoding;  // Empty for Unicode, which takes no guess.
};

// A line that is not in the encoding of the rest costs only itself.
DecodedText decode_text(std::string bytes);

// Fills out short times in SubRip, and drops NULs and WebVTT's blocks of styles and regions, at
// which libavformat would stop.
std::string tidied(std::string_view text);

}  // namespace nadcast
