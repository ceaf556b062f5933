#include "media/recording_playlist.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "config/duration.hpp"

namespace nadcast {
namespace {

constexpr Duration kPartTarget = kLongestPart + 30ms;
// Past the time between parts: for their way to the player, and for its decoder.
constexpr Duration kHoldBackMargin = 300ms;
// The least that the second edition allows, in sections 4.4.3.8 and 6.2.2.
constexpr double kSkipsUntilSeconds = 6 * kTargetDurationOfRecording;
constexpr double kListsPartsSeconds = 2 * kTargetDurationOfRecording;

double in_seconds(uint64_t us) {
  return static_cast<double>(us) / std::micro::den;
}

std::string low_latency_tags(Duration part_period) {
  return fmt::format(
      "#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,CAN-SKIP-UNTIL={:.0f},PART-HOLD-BACK={:.2f}\n"
      "#EXT-X-PART-INF:PART-TARGET={:.2f}\n",
      kSkipsUntilSeconds, seconds(part_hold_back(part_period)), seconds(kPartTarget));
}

std::string parts_of(wire::Track::Reader track, uint32_t number, const Timeline& timeline,
                     uint32_t index) {
  const Timeline::Segment& segment = timeline.segments()[index];
  std::string text;
  for (uint32_t part = segment.first_part; part < segment.first_part + segment.parts; ++part) {
    const bool is_independent = track.getKind() == wire::Track::Kind::AUDIO ||
                                (part == segment.first_part && timeline.is_entry(index));
    text += fmt::format("#EXT-X-PART:DURATION={:.6f},URI=\"{}/{}.m4s\"{}\n",
                        in_seconds(track.getSegments()[part].getDurationUs()), number,
                        track.getFirstSegment() + part, is_independent ? ",INDEPENDENT=YES" : "");
  }
  return text;
}

}  // namespace

uint32_t count_whole(wire::Track::Reader track, const Timeline& timeline, bool is_live) {
  const auto count = static_cast<uint32_t>(timeline.segments().size());
  return is_live && track.getIsOpen() && count > 0 ? count - 1 : count;
}

Duration part_hold_back(Duration part_period) {
  return std::max(3 * kPartTarget, part_period + kHoldBackMargin);
}

ListHeading heading_of_recording(bool drops_segments, bool has_end) {
  return {.tags = drops_segments ? "" : "#EXT-X-PLAYLIST-TYPE:EVENT\n",
          .has_end = has_end,
          .least_target_duration = kTargetDurationOfRecording};
}

std::string playlist_of_parts(wire::Track::Reader track, const Timeline& timeline,
                              const RecordingListing& listing) {
  const uint32_t first =
      timeline.segments().empty() ? 0 : timeline.segments()[listing.first].first_part;
  std::vector<ListedSegment> parts;
  for (uint32_t part = first; part < track.getSegments().size(); ++part) {
    parts.push_back({in_seconds(track.getSegments()[part].getDurationUs()),
                     fmt::format("{}/{}.m4s", listing.track, track.getFirstSegment() + part)});
  }
  return segment_list(parts,
                      {.track = listing.track, .first_number = track.getFirstSegment() + first});
}

std::string recording_playlist(wire::Track::Reader track, const Timeline& timeline,
                               const RecordingListing& listing) {
  const std::vector<Timeline::Segment>& segments = timeline.segments();
  const uint32_t whole = count_whole(track, timeline, listing.is_live);
  const uint32_t end = std::min(listing.end, whole);
  const auto seconds_after = [&](uint32_t index) {
    return in_seconds(segments.back().start_us - segments[index].start_us);
  };
  uint32_t next = listing.first;
  while (listing.skips_old && next + 1 < end && seconds_after(next + 1) > kSkipsUntilSeconds)
    ++next;

  const ListHeading heading =
      heading_of_recording(listing.drops_segments, !listing.is_live && end == whole);
  long target = listing.least_target_duration;
  for (const Timeline::Segment& segment : segments)
    target = std::max(target, std::lround(in_seconds(segment.duration_us)));
  std::string text = fmt::format(
      "#EXTM3U\n#EXT-X-VERSION:{}\n#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:{}\n{}",
      listing.part_period ? 9 : 6, target, timeline.first_number() + listing.first, heading.tags);
  if (listing.part_period) text += low_latency_tags(*listing.part_period);
  if (listing.starts_at_first) text += "#EXT-X-START:TIME-OFFSET=0\n";
  text += fmt::format("#EXT-X-MAP:URI=\"{}/init.mp4\"\n", listing.track);
  if (next > listing.first)
    text += fmt::format("#EXT-X-SKIP:SKIPPED-SEGMENTS={}\n", next - listing.first);

  for (; next < end; ++next) {
    if (listing.part_period && seconds_after(next) <= kListsPartsSeconds)
      text += parts_of(track, listing.track, timeline, next);
    fmt::format_to(std::back_inserter(text), "#EXTINF:{:.6f},\n{}/{}{}.m4s\n",
                   in_seconds(segments[next].duration_us), listing.track, kWholeSegmentPrefix,
                   timeline.first_number() + next);
  }
  if (heading.has_end) return text + "#EXT-X-ENDLIST\n";
  if (!listing.part_period) return text;
  if (whole < segments.size()) text += parts_of(track, listing.track, timeline, whole);
  return text + fmt::format("#EXT-X-PRELOAD-HINT:TYPE=PART,URI=\"{}/{}.m4s\"\n", listing.track,
                            track.getFirstSegment() + track.getSegments().size());
}

}  // namespace nadcast
