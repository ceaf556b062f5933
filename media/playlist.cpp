#include "media/playlist.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <string_view>
#include <vector>

namespace nadcast {
namespace {

constexpr double kMicrosPerSecond = 1e6;

double seconds_of(wire::Segment::Reader segment) {
  return segment.getDurationUs() / kMicrosPerSecond;
}

uint32_t first_listed(wire::Track::Reader track, std::optional<double> start_seconds) {
  return start_seconds ? static_cast<uint32_t>(segment_at(track, *start_seconds)) : 0;
}

// It also says how often a live playlist grows, which is by so many `segments` at a time.
long target_duration(wire::Track::Reader track, int segments = 1) {
  long target = 1;
  for (const auto segment : track.getSegments()) {
    target = std::max(target, std::lround(segments * seconds_of(segment)));
  }
  return target;
}

struct BitRate {
  double peak = 0;
  double average = 0;
};

// RFC 8216, section 4.1: the peak is over runs of segments that last from half to one and a half
// target durations, so that a short last segment does not count by itself.
BitRate bit_rate(wire::Track::Reader track, uint32_t first) {
  const auto segments = track.getSegments();
  const auto target = static_cast<double>(target_duration(track));
  BitRate rate;
  double all_bits = 0;
  double all_seconds = 0;
  for (uint32_t from = first; from < segments.size(); ++from) {
    all_bits += 8.0 * segments[from].getSize();
    all_seconds += seconds_of(segments[from]);
    double bits = 0;
    double seconds = 0;
    for (uint32_t to = from; to < segments.size(); ++to) {
      bits += 8.0 * segments[to].getSize();
      seconds += seconds_of(segments[to]);
      if (seconds > 1.5 * target) break;
      if (seconds >= 0.5 * target) rate.peak = std::max(rate.peak, bits / seconds);
    }
  }
  if (all_seconds > 0) rate.average = all_bits / all_seconds;
  rate.peak = std::max(rate.peak, rate.average);
  return rate;
}

// Language tags and codec names come from the uploaded file. Keeps only what such names are made
// of, so nothing can end the quoted string or the line.
std::string token(capnp::Text::Reader text) {
  std::string kept;
  for (const char c : text) {
    const bool letter = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
    if (letter || (c >= '0' && c <= '9') || c == '-' || c == '.') kept += c;
  }
  return kept;
}

std::string audio_renditions(capnp::List<wire::Track>::Reader tracks) {
  std::string lines;
  std::multiset<std::string> languages;
  for (uint32_t index = 0; index < tracks.size(); ++index) {
    const auto track = tracks[index];
    if (track.getKind() != wire::Track::Kind::AUDIO) continue;
    const std::string language = token(track.getLanguage());
    languages.insert(language);
    const size_t nth = languages.count(language);
    // Renditions that a player may select by itself must differ in language.
    lines += fmt::format(R"(#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="{}{}",)",
                         language.empty() ? "Audio track" : language,
                         nth > 1 ? fmt::format(" ({})", nth) : "");
    if (!language.empty()) lines += fmt::format(R"(LANGUAGE="{}",)", language);
    lines += fmt::format("DEFAULT={},AUTOSELECT={},CHANNELS=\"{}\",URI=\"{}.m3u8\"\n",
                         languages.size() == 1 ? "YES" : "NO", nth == 1 ? "YES" : "NO",
                         track.getChannels(), index);
  }
  return lines;
}

}  // namespace

std::string master_playlist(wire::Presentation::Reader presentation,
                            std::optional<double> start_seconds) {
  const auto tracks = presentation.getTracks();
  BitRate video;
  BitRate audio;  // A player takes one audio rendition at a time, so the largest counts.
  std::vector<std::string> codecs;
  std::string resolution;
  for (const auto track : tracks) {
    const BitRate rate = bit_rate(track, first_listed(track, start_seconds));
    if (track.getKind() == wire::Track::Kind::VIDEO) {
      video = rate;
      resolution = fmt::format(",RESOLUTION={}x{}", track.getWidth(), track.getHeight());
    } else {
      audio = {std::max(audio.peak, rate.peak), std::max(audio.average, rate.average)};
    }
    const std::string codec = token(track.getCodec());
    if (std::ranges::find(codecs, codec) == codecs.end()) codecs.push_back(codec);
  }

  // A lone track is the variant itself.
  const std::string renditions = tracks.size() > 1 ? audio_renditions(tracks) : "";
  return fmt::format(
      "{}{}#EXT-X-STREAM-INF:BANDWIDTH={:.0f},AVERAGE-BANDWIDTH={:.0f},CODECS=\"{}\"{}{}\n0.m3u8\n",
      kPlaylistPreamble, renditions, std::ceil(video.peak + audio.peak),
      std::ceil(video.average + audio.average), fmt::join(codecs, ","), resolution,
      renditions.empty() ? "" : R"(,AUDIO="audio")");
}

std::string media_playlist(wire::Presentation::Reader presentation, uint32_t track,
                           std::optional<double> start_seconds, Growth growth) {
  constexpr std::array<std::string_view, 3> kTypes{"#EXT-X-PLAYLIST-TYPE:VOD\n",
                                                   "#EXT-X-PLAYLIST-TYPE:EVENT\n", ""};
  const auto own = presentation.getTracks()[track];
  const auto segments = own.getSegments();
  const uint32_t first = first_listed(own, start_seconds);
  std::vector<ListedSegment> listed;
  const uint64_t end =
      growth.next_segment
          ? uint64_t{std::max(*growth.next_segment, own.getFirstSegment() + first)} + kLiveSegments
          : UINT64_MAX;
  for (uint32_t index = first; index < segments.size() && own.getFirstSegment() + index < end;
       ++index)
    listed.push_back({seconds_of(segments[index]),
                      fmt::format("{}/{}.m4s", track, own.getFirstSegment() + index)});
  return segment_list(
      listed,
      {track, own.getFirstSegment() + first, kTypes.at(static_cast<size_t>(growth.kind)),
       !growth.is_live,
       target_duration(own,
                       growth.kind == Growth::Kind::kNone || growth.is_paced ? 1 : kLiveSegments)});
}

std::string segment_list(std::span<const ListedSegment> segments, const ListHeading& heading) {
  long target = heading.least_target_duration;
  for (const ListedSegment& segment : segments)
    target = std::max(target, std::lround(segment.seconds));
  std::string text = fmt::format(
      "{}#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:{}\n{}#EXT-X-MAP:URI=\"{}/init.mp4\"\n",
      kPlaylistPreamble, target, heading.first_number, heading.tags, heading.track);
  for (const auto& [seconds, uri] : segments)
    text += fmt::format("#EXTINF:{:.6f},\n{}\n", seconds, uri);
  if (heading.has_end) text += "#EXT-X-ENDLIST\n";
  return text;
}

std::string video_attributes(wire::Track::Reader video, double bits_per_second) {
  return fmt::format(R"(BANDWIDTH={:.0f},CODECS="{}",RESOLUTION={}x{})", std::ceil(bits_per_second),
                     token(video.getCodec()), video.getWidth(), video.getHeight());
}

size_t segment_at(wire::Track::Reader track, double seconds) {
  const auto segments = track.getSegments();
  size_t found = 0;
  // As doubles, which are exact for centuries, and which no manifest can overflow.
  std::optional<double> found_entry_us;
  auto elapsed_us = static_cast<double>(track.getStartUs());
  for (uint32_t index = 0; index < segments.size(); ++index) {
    const double entry_us = elapsed_us - static_cast<double>(segments[index].getLeadInUs());
    const bool reached = entry_us / kMicrosPerSecond <= seconds;
    if (!reached) break;
    if (entry_us != found_entry_us) found = index;
    found_entry_us = entry_us;
    elapsed_us += segments[index].getDurationUs();
  }
  return found;
}

}  // namespace nadcast
