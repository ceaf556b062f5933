#include "media/dash.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "media/language.hpp"

namespace nadcast {
namespace {

std::string duration(uint64_t us) {
  return fmt::format("PT{}.{:06}S", us / 1'000'000, us % 1'000'000);
}

std::string language_attribute(capnp::Text::Reader language) {
  return token(language).empty() ? "" : fmt::format(R"( lang="{}")", language_tag(token(language)));
}

std::string base_url(std::string_view url) {
  std::string text;
  for (const unsigned char letter : url) {
    const bool is_plain =
        letter > ' ' && letter < 0x7f && letter != '<' && letter != '>' && letter != '&';
    text += is_plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
  }
  return text.empty() ? "" : fmt::format("  <BaseURL>{}</BaseURL>\n", text);
}

std::string role(std::string_view value) {
  return fmt::format("      <Role schemeIdUri=\"urn:mpeg:dash:role:2011\" value=\"{}\"/>\n", value);
}

uint64_t start_of(wire::Track::Reader track, uint32_t segment) {
  uint64_t start = track.getStartUs();
  for (uint32_t index = 0; index < segment; ++index)
    start += track.getSegments()[index].getDurationUs();
  return start;
}

std::string timeline(wire::Track::Reader track, uint32_t first) {
  const auto segments = track.getSegments();
  std::string text;
  for (uint32_t from = first, to = first; from < segments.size(); from = to) {
    const uint32_t length = segments[from].getDurationUs();
    while (to < segments.size() && segments[to].getDurationUs() == length) ++to;
    text += fmt::format("            <S{} d=\"{}\"{}/>\n",
                        from == first ? fmt::format(R"( t="{}")", start_of(track, first)) : "",
                        length, to - from > 1 ? fmt::format(R"( r="{}")", to - from - 1) : "");
  }
  return text;
}

// At this rate any segment comes within `buffer_us`, and no later than the next is due.
double bandwidth(wire::Track::Reader track, uint32_t first, uint64_t buffer_us) {
  const auto segments = track.getSegments();
  double peak = 1;
  for (uint32_t index = first; index < segments.size(); ++index) {
    const bool is_last = index + 1 == segments.size();
    const uint64_t time = is_last ? buffer_us : segments[index].getDurationUs();
    peak = std::max(
        peak, 8e6 * segments[index].getSize() / static_cast<double>(std::max(time, buffer_us / 4)));
  }
  return std::ceil(peak);
}

struct Period {
  std::optional<double> asked_start;
  uint64_t start_us = 0;
  uint64_t buffer_us = 0;
};

std::string media_set(wire::Track::Reader track, uint32_t index, bool is_main,
                      const Period& period) {
  const bool is_video = track.getKind() == wire::Track::Kind::VIDEO;
  const uint32_t first = first_listed(track, period.asked_start);
  const std::string channels = fmt::format(
      "        <AudioChannelConfiguration "
      "schemeIdUri=\"urn:mpeg:dash:23003:3:audio_channel_configuration:2011\" value=\"{}\"/>\n",
      track.getChannels());
  return fmt::format(
      R"(    <AdaptationSet id="{0}" contentType="{1}" mimeType="{1}/mp4"{2}>
{3}      <Representation id="{0}" codecs="{4}" bandwidth="{5:.0f}"{6}>
{7}        <SegmentTemplate timescale="1000000" presentationTimeOffset="{8}" startNumber="{9}"
            initialization="{0}/init.mp4" media="{0}/$Number$.m4s">
          <SegmentTimeline>
{10}          </SegmentTimeline>
        </SegmentTemplate>
      </Representation>
    </AdaptationSet>
)",
      index, is_video ? "video" : "audio", language_attribute(track.getLanguage()),
      role(is_main ? "main" : "alternate"), token(track.getCodec()),
      bandwidth(track, first, period.buffer_us),
      is_video ? fmt::format(R"( width="{}" height="{}")", track.getWidth(), track.getHeight())
               : "",
      is_video ? "" : channels, period.start_us, track.getFirstSegment() + first,
      timeline(track, first));
}

std::string text_set(wire::Subtitles::Reader subtitles, uint32_t index, uint32_t id,
                     const Period& period) {
  return fmt::format(
      R"(    <AdaptationSet id="{0}" contentType="text" mimeType="text/vtt"{1}>
{2}      <Representation id="{0}" bandwidth="256">
        <BaseURL>subtitles/{3}.vtt</BaseURL>
        <SegmentBase timescale="1000000" presentationTimeOffset="{4}"/>
      </Representation>
    </AdaptationSet>
)",
      id, language_attribute(subtitles.getLanguage()),
      role(subtitles.getIsForced() ? "forced-subtitle" : "subtitle"), index, period.start_us);
}

}  // namespace

std::string dash_manifest(wire::Presentation::Reader presentation, const Selection& selection,
                          std::string_view folder_url) {
  const auto tracks = presentation.getTracks();
  Period period{selection.start_seconds,
                start_of(tracks[0], first_listed(tracks[0], selection.start_seconds)), 1'000'000};
  for (const auto track : tracks) {
    for (const auto segment : track.getSegments())
      period.buffer_us = std::max<uint64_t>(period.buffer_us, segment.getDurationUs());
  }
  std::string sets;
  bool has_audio = false;
  for (const uint32_t index : selection.tracks_of(presentation)) {
    const bool is_main =
        tracks[index].getKind() == wire::Track::Kind::VIDEO || !std::exchange(has_audio, true);
    if (tracks[index].getSegments().size() > 0)
      sets += media_set(tracks[index], index, is_main, period);
  }
  for (uint32_t index = 0; index < presentation.getSubtitles().size(); ++index)
    sets += text_set(presentation.getSubtitles()[index], index, tracks.size() + index, period);
  const uint64_t end_us = std::max(presentation.getDurationUs(), period.start_us);
  return fmt::format(
      R"(<?xml version="1.0" encoding="UTF-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:full:2011" type="static"
    mediaPresentationDuration="{}" minBufferTime="{}">
{}  <Period id="0" start="PT0S">
{}  </Period>
</MPD>
)",
      duration(end_us - period.start_us), duration(period.buffer_us), base_url(folder_url), sets);
}

}  // namespace nadcast
