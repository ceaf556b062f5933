#include "media/dash.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <utility>

#include "media/label.hpp"
#include "media/language.hpp"
#include "media/mp4_boxes.hpp"
#include "media/recording_playlist.hpp"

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

constexpr const char* kRoles = "urn:mpeg:dash:role:2011";

std::string descriptor(std::string_view element, std::string_view scheme, std::string_view value) {
  return fmt::format("      <{} schemeIdUri=\"{}\" value=\"{}\"/>\n", element, scheme, value);
}

std::string roles(wire::TrackRole role, bool is_text, std::string_view usual_roles) {
  using enum wire::TrackRole;
  const char* special = role == COMMENTARY        ? "commentary"
                        : role == DESCRIPTION     ? "description"
                        : role != HARD_OF_HEARING ? nullptr
                        : is_text                 ? "caption"
                                                  : "enhanced-audio-intelligibility";
  std::string text;
  if (special && role != COMMENTARY) text += descriptor("Accessibility", kRoles, special);
  text += usual_roles;
  if (special) text += descriptor("Role", kRoles, special);
  return text;
}

std::string label(capnp::Text::Reader name) {
  const std::string text = xml_label(name.cStr());
  return text.empty() ? "" : fmt::format("      <Label>{}</Label>\n", text);
}

// SCTE 214-1, section 7.2. The frames do not tell the language.
std::string captions_of(wire::Track::Reader video) {
  std::vector<std::string> channels;
  std::vector<std::string> services;
  for (const auto channel : video.getClosedCaptions()) {
    const std::string name = token(channel);
    if (name.starts_with("CC")) channels.push_back(name + "=und");
    if (name.starts_with("SERVICE")) services.push_back(name.substr(7) + "=lang:und");
  }
  const auto listed = [](std::string_view scheme, const std::vector<std::string>& all) {
    return all.empty() ? ""
                       : descriptor("Accessibility", scheme, fmt::to_string(fmt::join(all, ";")));
  };
  return listed("urn:scte:dash:cc:cea-608:2015", channels) +
         listed("urn:scte:dash:cc:cea-708:2015", services);
}

// The header states the pixel's shape for every title, also for those whose manifest does not.
std::string picture_attributes(wire::Track::Reader video) {
  const std::span<const uint8_t> init(video.getInit().begin(), video.getInit().size());
  const std::span<const uint8_t> shape(std::ranges::search(init, std::string_view("pasp")).end(),
                                       init.end());
  const uint32_t across = shape.size() >= 8 ? std::max(mp4::word_at(shape, 0), 1U) : 1;
  const uint32_t down = shape.size() >= 8 ? std::max(mp4::word_at(shape, 4), 1U) : 1;
  const uint32_t common = std::gcd(across, down);
  return fmt::format(R"( width="{}" height="{}" sar="{}:{}")", video.getWidth(), video.getHeight(),
                     across / common, down / common);
}

using Segments = std::span<const Timeline::Segment>;

std::string timeline_of(Segments segments) {
  std::string text;
  for (size_t from = 0, to = 0; from < segments.size(); from = to) {
    const uint64_t length = segments[from].duration_us;
    while (to < segments.size() && segments[to].duration_us == length) ++to;
    text += fmt::format("            <S{} d=\"{}\"{}/>\n",
                        from == 0 ? fmt::format(R"( t="{}")", segments[0].start_us) : "", length,
                        to - from > 1 ? fmt::format(R"( r="{}")", to - from - 1) : "");
  }
  return text;
}

// At this rate any segment comes within `buffer_us`, and no later than the next is due.
double bandwidth(Segments segments, uint64_t buffer_us) {
  double peak = 1;
  for (const Timeline::Segment& segment : segments) {
    const uint64_t time = &segment == &segments.back() ? buffer_us : segment.duration_us;
    peak = std::max(peak, 8e6 * static_cast<double>(segment.bytes) /
                              static_cast<double>(std::max(time, buffer_us / 4)));
  }
  return std::ceil(peak);
}

struct Period {
  std::optional<double> asked_start;
  uint64_t start_us = 0;
  uint64_t buffer_us = 0;
  bool is_live = false;
};

std::string representation(const Variant& variant, uint32_t index, const Period& period) {
  const auto& [track, folder] = variant;
  const bool is_video = track.getKind() == wire::Track::Kind::VIDEO;
  const Timeline timeline(track);
  const uint32_t first = timeline.index_at(period.asked_start);
  const uint32_t whole = std::max(count_whole(track, timeline, period.is_live), first);
  const Segments segments = Segments(timeline.segments()).subspan(first, whole - first);
  const std::string channels = fmt::format(
      "        <AudioChannelConfiguration "
      "schemeIdUri=\"urn:mpeg:dash:23003:3:audio_channel_configuration:2011\" value=\"{}\"/>\n",
      track.getChannels());
  return fmt::format(
      R"(      <Representation id="{0}" codecs="{1}" bandwidth="{2:.0f}"{3}>
{4}        <SegmentTemplate timescale="1000000" presentationTimeOffset="{5}" startNumber="{6}"
            initialization="{7}{8}/init.mp4" media="{7}{8}/{9}$Number$.m4s">
          <SegmentTimeline>
{10}          </SegmentTimeline>
        </SegmentTemplate>
      </Representation>
)",
      folder.empty() ? std::to_string(index) : folder.substr(0, folder.size() - 1),
      token(track.getCodec()), bandwidth(segments, period.buffer_us),
      is_video ? picture_attributes(track) : "", is_video ? "" : channels, period.start_us,
      timeline.first_number() + first, folder, index,
      track.getHasParts() ? kWholeSegmentPrefix : "", timeline_of(segments));
}

std::string media_set(std::span<const Variant> variants, uint32_t index, bool is_main,
                      const Period& period) {
  const wire::Track::Reader track = variants.front().track;
  std::string representations;
  for (const Variant& variant : variants) representations += representation(variant, index, period);
  return fmt::format(
      R"(    <AdaptationSet id="{0}" contentType="{1}" mimeType="{1}/mp4"{2}{3}>
{4}{5}    </AdaptationSet>
)",
      index, track.getKind() == wire::Track::Kind::VIDEO ? "video" : "audio",
      language_attribute(track.getLanguage()),
      variants.size() > 1 ? R"( segmentAlignment="true")" : "",
      label(track.getName()) + captions_of(track) +
          roles(track.getRole(), /*is_text=*/false,
                descriptor("Role", kRoles, is_main ? "main" : "alternate")),
      representations);
}

// Players take a single file's times as they are, so it is asked for with the period's.
std::string text_set(wire::Subtitles::Reader subtitles, uint32_t index, uint32_t id,
                     const Period& period) {
  const std::string usual_roles =
      descriptor("Role", kRoles, subtitles.getIsForced() ? "forced-subtitle" : "subtitle") +
      (subtitles.getIsDefault() ? descriptor("Role", kRoles, "main") : "");
  return fmt::format(
      R"(    <AdaptationSet id="{0}" contentType="text" mimeType="text/vtt"{1}>
{2}      <Representation id="{0}" bandwidth="256">
        <BaseURL>subtitles/{3}{4}.vtt</BaseURL>
      </Representation>
    </AdaptationSet>
)",
      id, language_attribute(subtitles.getLanguage()),
      label(subtitles.getName()) + roles(subtitles.getRole(), /*is_text=*/true, usual_roles),
      period.start_us > 0 ? kShiftedSubtitlesPrefix : "", index);
}

}  // namespace

uint64_t period_start_us(wire::Presentation::Reader presentation,
                         std::optional<double> start_seconds) {
  const Timeline lead(presentation.getTracks()[0]);
  return lead.segments().empty() ? 0 : lead.segments()[lead.index_at(start_seconds)].start_us;
}

std::string dash_manifest(wire::Presentation::Reader presentation, const Selection& selection,
                          std::string_view folder_url, bool is_live) {
  const auto tracks = presentation.getTracks();
  const Timeline lead(tracks[0]);
  Period period{selection.start_seconds, period_start_us(presentation, selection.start_seconds),
                1'000'000, is_live};
  for (const auto track : tracks) {
    const Timeline timeline(track);
    for (const Timeline::Segment& segment : timeline.segments())
      period.buffer_us = std::max(period.buffer_us, segment.duration_us);
  }
  std::string sets;
  bool has_audio = false;
  for (const uint32_t index : selection.tracks_of(presentation)) {
    const bool is_video = tracks[index].getKind() == wire::Track::Kind::VIDEO;
    const bool is_main = is_video || !std::exchange(has_audio, true);
    if (tracks[index].getSegments().size() == 0) continue;
    sets += media_set(
        is_video ? selection.variants_of(presentation) : std::vector<Variant>{{tracks[index]}},
        index, is_main, period);
  }
  for (uint32_t index = 0; index < presentation.getSubtitles().size(); ++index)
    sets += text_set(presentation.getSubtitles()[index], index, tracks.size() + index, period);
  const uint32_t whole = count_whole(tracks[0], lead, is_live);
  const uint64_t end_us = std::max(whole < lead.segments().size() ? lead.segments()[whole].start_us
                                                                  : presentation.getDurationUs(),
                                   period.start_us);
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
