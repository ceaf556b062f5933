#include "media/webvtt.hpp"

#include <fmt/format.h>

namespace nadcast {
namespace {

std::string timestamp(uint64_t us) {
  const uint64_t ms = us / 1000;
  return fmt::format("{:02}:{:02}:{:02}.{:03}", ms / 3'600'000, ms / 60'000 % 60, ms / 1000 % 60,
                     ms % 1000);
}

}  // namespace

std::string webvtt(wire::Subtitles::Reader subtitles, uint64_t from_us) {
  // RFC 8216, section 3.5. Other players skip the line.
  std::string text = "WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000\n";
  for (const auto cue : subtitles.getCues()) {
    if (cue.getEndUs() <= from_us) continue;
    text +=
        fmt::format("\n{} --> {}\n{}\n", timestamp(std::max(cue.getStartUs(), from_us) - from_us),
                    timestamp(cue.getEndUs() - from_us), cue.getText().cStr());
  }
  return text;
}

}  // namespace nadcast
