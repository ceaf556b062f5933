// The names of tracks and chapters. They are users' text, and stay text wherever they are written.
#pragma once

#include <string>
#include <string_view>

namespace nadcast {

// One line of valid UTF-8, of at most 200 bytes, without control characters or outer blanks.
std::string plain_label(std::string_view text);

// The same for a quoted string of HLS, which has no escapes: look-alikes take the place of what
// players would interpret.
std::string hls_label(std::string_view text);

// The same for the content of an XML element.
std::string xml_label(std::string_view text);

}  // namespace nadcast
