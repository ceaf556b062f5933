#include "media/label.hpp"

#include <kj/encoding.h>

#include <initializer_list>
#include <utility>

namespace nadcast {
namespace {

constexpr size_t kMostBytes = 200;

bool is_printable(char32_t letter) {
  const bool is_control = letter < 0x20 || (letter >= 0x7f && letter < 0xa0);
  const bool is_line_break = letter == 0x2028 || letter == 0x2029;
  const bool is_surrogate = letter >= 0xd800 && letter < 0xe000;
  return !is_control && !is_line_break && !is_surrogate && letter != 0xfffe && letter != 0xffff;
}

std::string replaced(std::string text,
                     std::initializer_list<std::pair<std::string_view, std::string_view>> pairs) {
  for (const auto& [from, to] : pairs) {
    for (size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
      text.replace(at, from.size(), to);
  }
  return text;
}

}  // namespace

std::string plain_label(std::string_view text) {
  std::string label;
  for (const char32_t letter : kj::encodeUtf32(kj::arrayPtr(text.data(), text.size()))) {
    const kj::String bytes =
        is_printable(letter) ? kj::decodeUtf32(kj::arrayPtr(&letter, 1)) : kj::str(' ');
    if (label.size() + bytes.size() > kMostBytes) break;
    if (!label.empty() || bytes != " ") label += bytes.cStr();
  }
  return label.erase(label.find_last_not_of(' ') + 1);
}

// ffmpeg takes a backslash for an escape, and "{$" begins a variable.
std::string hls_label(std::string_view text) {
  return replaced(plain_label(text), {{"\"", "'"}, {"\\", "＼"}, {"{$", "{＄"}});
}

std::string xml_label(std::string_view text) {
  return replaced(plain_label(text), {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}});
}

}  // namespace nadcast
