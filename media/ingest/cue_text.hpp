// The text of one subtitle, as a WebVTT cue may hold it.
#pragma once

#include <string>

namespace nadcast {

// libavcodec gives every kind of text subtitle as an ASS event. Keeps its words, its line breaks,
// and italic, bold and underline.
std::string cue_text(std::string_view ass_event);

}  // namespace nadcast
