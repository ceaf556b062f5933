#include "media/playlist.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "media/label.hpp"
#include "media/language.hpp"
#include "media/webvtt.hpp"

namespace nadcast {
namespace {

constexpr double kMicrosPerSecond = 1e6;

double seconds_of(const Timeline::Segment& segment) {
  return static_cast<double>(segment.duration_us) / kMicrosPerSecond;
}

std::vector<Timeline::Segment> segments_from(wire::Track::Reader track,
                                             std::optional<double> start_seconds) {
  const Timeline timeline(track);
  return {timeline.segments().begin() + timeline.index_at(start_seconds),
          timeline.segments().end()};
}

// All tracks must state the same (RFC 8216, section 6.2.4).
long target_duration(wire::Presentation::Reader presentation) {
  long target = 1;
  for (const auto track : presentation.getTracks()) {
    if (track.getHasParts()) return kTargetDurationOfRecording;
    for (const auto segment : track.getSegments())
      target = std::max(target, std::lround(segment.getDurationUs() / kMicrosPerSecond));
  }
  return target;
}

// How long the first track plays.
double seconds_from(wire::Presentation::Reader presentation, std::optional<double> start_seconds) {
  double seconds = 0;
  for (const auto& segment : segments_from(presentation.getTracks()[0], start_seconds))
    seconds += seconds_of(segment);
  return std::max(seconds, 0.001);
}

struct BitRate {
  double peak = 0;
  double average = 0;
};

// RFC 8216, section 4.1: the peak is over runs of segments that last from half to one and a half
// target durations, so that a short last segment does not count by itself.
BitRate bit_rate(std::span<const Timeline::Segment> segments, double target) {
  BitRate rate;
  double all_bits = 0;
  double all_seconds = 0;
  for (size_t from = 0; from < segments.size(); ++from) {
    all_bits += 8 * static_cast<double>(segments[from].bytes);
    all_seconds += seconds_of(segments[from]);
    double bits = 0;
    double seconds = 0;
    for (const Timeline::Segment& segment : segments.subspan(from)) {
      bits += 8 * static_cast<double>(segment.bytes);
      seconds += seconds_of(segment);
      if (seconds > 1.5 * target) break;
      if (seconds >= 0.5 * target) rate.peak = std::max(rate.peak, bits / seconds);
    }
  }
  if (all_seconds > 0) rate.average = all_bits / all_seconds;
  rate.peak = std::max(rate.peak, rate.average);
  return rate;
}

// Apple's players want the name of the sample entry, capitals and all.
std::string hls_codec(wire::Track::Reader track) {
  const std::string codec = token(track.getCodec());
  return codec == "opus" ? "Opus" : codec == "flac" ? "fLaC" : codec;
}

// What each role adds to a name that is only a language, and its CHARACTERISTICS.
std::pair<const char*, const char*> words_for(wire::TrackRole role, bool is_sound) {
  switch (role) {
    case wire::TrackRole::COMMENTARY:
      return {" (commentary)", "public.auxiliary-content"};
    case wire::TrackRole::DESCRIPTION:
      return {" (description)", "public.accessibility.describes-video"};
    case wire::TrackRole::HARD_OF_HEARING:
      return {" (hard of hearing)", is_sound
                                        ? "public.accessibility.enhances-speech-intelligibility"
                                        : "public.accessibility.transcribes-spoken-dialog,"
                                          "public.accessibility.describes-music-and-sound"};
    default:
      return {"", nullptr};
  }
}

// The renditions of a group must differ in name, and those that a player may select by itself in
// language or role.
class Renditions {
 public:
  struct Rendition {
    capnp::Text::Reader name;
    capnp::Text::Reader language;
    wire::TrackRole role = wire::TrackRole::MAIN;
    bool is_default = false;
    bool is_forced = false;
  };

  Renditions(std::string_view type, std::string group, std::string_view usual_name)
      : type_(type), group_(std::move(group)), usual_name_(usual_name) {}

  void add(const Rendition& one, std::string_view last_attributes) {
    const std::string language = token(one.language);
    const auto [role_name, characteristics] = words_for(one.role, type_ == "AUDIO");
    std::string name = hls_label(one.name.cStr());
    if (name.empty())
      name = fmt::format("{}{}{}", language.empty() ? usual_name_ : language, role_name,
                         one.is_forced ? " (forced)" : "");
    const bool is_first = kinds_.emplace(language_tag(language), one.role, one.is_forced).second;
    const bool is_selected =
        one.is_default || (is_first && one.role != wire::TrackRole::COMMENTARY);
    lines_ += fmt::format(
        "#EXT-X-MEDIA:TYPE={},GROUP-ID=\"{}\",NAME=\"{}\",{}DEFAULT={},AUTOSELECT={},{}{}{}\n",
        type_, group_, unique(name),
        language.empty() ? "" : fmt::format(R"(LANGUAGE="{}",)", language_tag(language)),
        one.is_default ? "YES" : "NO", is_selected ? "YES" : "NO",
        one.is_forced ? "FORCED=YES," : "",
        characteristics ? fmt::format(R"(CHARACTERISTICS="{}",)", characteristics) : "",
        last_attributes);
  }

  const std::string& lines() const { return lines_; }
  std::string reference() const {
    return lines_.empty() ? "" : fmt::format(R"(,{}="{}")", type_, group_);
  }

 private:
  std::string unique(const std::string& name) {
    std::string numbered = name;
    for (int nth = 2; !names_.insert(numbered).second; ++nth)
      numbered = fmt::format("{} ({})", name, nth);
    return numbered;
  }

  std::string_view type_;
  std::string group_;
  std::string_view usual_name_;
  std::set<std::string> names_;
  std::set<std::tuple<std::string, wire::TrackRole, bool>> kinds_;
  std::string lines_;
};

// Players switch within a group without changing their decoder, so each codec has its own.
struct SoundGroup {
  std::string family;
  Renditions renditions;
  uint32_t first_track = 0;
  std::vector<std::string> codecs;
};

// Never none: a silent title has one that is empty.
std::vector<SoundGroup> sound_groups(wire::Presentation::Reader presentation,
                                     std::span<const uint32_t> chosen) {
  std::vector<SoundGroup> groups;
  for (const uint32_t index : chosen) {
    const auto track = presentation.getTracks()[index];
    if (track.getKind() == wire::Track::Kind::VIDEO) continue;
    const std::string codec = hls_codec(track);
    const std::string family = codec.starts_with("mp4a.40") ? "mp4a.40" : codec;
    auto group = std::ranges::find(groups, family, &SoundGroup::family);
    if (group == groups.end()) {
      const std::string id = groups.empty() ? "audio" : "audio-" + family;
      group = groups.insert(group, {family, {"AUDIO", id, "Audio track"}, index});
    }
    // A lone track is the variant itself.
    if (chosen.size() > 1)
      group->renditions.add(
          {track.getName(), track.getLanguage(), track.getRole(), group->codecs.empty()},
          fmt::format(R"(CHANNELS="{}",URI="{}.m3u8")", track.getChannels(), index));
    if (std::ranges::count(group->codecs, codec) == 0) group->codecs.push_back(codec);
  }
  if (groups.empty()) groups.push_back({"", {"AUDIO", "", ""}});
  return groups;
}

std::string picture_attributes(wire::Track::Reader video) {
  const wire::Track::Range range = video.getRange();
  return fmt::format(",RESOLUTION={}x{}{}", video.getWidth(), video.getHeight(),
                     range == wire::Track::Range::PQ    ? ",VIDEO-RANGE=PQ"
                     : range == wire::Track::Range::HLG ? ",VIDEO-RANGE=HLG"
                                                        : "");
}

}  // namespace

std::string token(capnp::Text::Reader text) {
  std::string kept;
  for (const char c : text) {
    const bool letter = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
    if (letter || (c >= '0' && c <= '9') || c == '-' || c == '.') kept += c;
  }
  return kept;
}

std::vector<uint32_t> Selection::tracks_of(wire::Presentation::Reader presentation) const {
  std::vector<uint32_t> chosen;
  for (uint32_t index = 0, nth_audio = 0; index < presentation.getTracks().size(); ++index) {
    const bool is_video = presentation.getTracks()[index].getKind() == wire::Track::Kind::VIDEO;
    if (is_video || !audio || nth_audio++ == *audio) chosen.push_back(index);
  }
  return chosen;
}

std::vector<Variant> Selection::variants_of(wire::Presentation::Reader presentation) const {
  if (!ladder.empty()) return ladder;
  const std::vector<uint32_t> chosen = tracks_of(presentation);
  return {{presentation.getTracks()[chosen.empty() ? 0 : chosen.front()]}};
}

std::string master_playlist(wire::Presentation::Reader presentation, const Selection& selection) {
  const std::vector<uint32_t> chosen = selection.tracks_of(presentation);
  const auto rate_of =
      [&, target = static_cast<double>(target_duration(presentation))](wire::Track::Reader track) {
        return bit_rate(segments_from(track, selection.start_seconds), target);
      };
  BitRate audio;  // A player takes one audio rendition at a time, so the largest counts.
  Renditions captions("CLOSED-CAPTIONS", "captions", "");
  for (const uint32_t index : chosen) {
    const auto track = presentation.getTracks()[index];
    for (const auto channel : track.getClosedCaptions())
      captions.add({.name = channel}, fmt::format(R"(INSTREAM-ID="{}")", token(channel)));
    if (track.getKind() == wire::Track::Kind::VIDEO) continue;
    const BitRate rate = rate_of(track);
    audio = {std::max(audio.peak, rate.peak), std::max(audio.average, rate.average)};
  }
  Renditions texts("SUBTITLES", "subtitles", "Subtitles");
  double text_rate = 0;
  for (uint32_t number = 0; const auto subtitles : presentation.getSubtitles()) {
    texts.add({subtitles.getName(), subtitles.getLanguage(), subtitles.getRole(),
               subtitles.getIsDefault(), subtitles.getIsForced()},
              fmt::format(R"(URI="subtitles/{}.m3u8")", number++));
    text_rate = std::max(text_rate, 8.0 * static_cast<double>(webvtt(subtitles).size()) /
                                        seconds_from(presentation, selection.start_seconds));
  }
  std::vector<SoundGroup> groups = sound_groups(presentation, chosen);
  if (selection.has_one_sound_codec) groups.erase(groups.begin() + 1, groups.end());
  std::string text(kPlaylistPreamble);
  for (const SoundGroup& group : groups) text += group.renditions.lines();
  text += texts.lines() + captions.lines();
  for (const SoundGroup& group : groups) {
    for (const auto& [track, folder] : selection.variants_of(presentation)) {
      const bool is_video = track.getKind() == wire::Track::Kind::VIDEO;
      const BitRate video = is_video ? rate_of(track) : BitRate();
      std::vector<std::string> codecs = group.codecs;
      if (is_video) codecs.insert(codecs.begin(), hls_codec(track));
      text += fmt::format(
          "#EXT-X-STREAM-INF:BANDWIDTH={:.0f},AVERAGE-BANDWIDTH={:.0f},CODECS=\"{}\"{}{}{}{}\n"
          "{}{}.m3u8\n",
          std::ceil(video.peak + audio.peak + text_rate),
          std::ceil(video.average + audio.average + text_rate), fmt::join(codecs, ","),
          is_video ? picture_attributes(track) : "", group.renditions.reference(),
          texts.reference(), captions.reference(), folder,
          is_video ? chosen.front() : group.first_track);
    }
  }
  return text;
}

std::string subtitle_playlist(wire::Presentation::Reader presentation, uint32_t number,
                              std::optional<double> start_seconds) {
  const double seconds = seconds_from(presentation, start_seconds);
  return fmt::format(
      "{}#EXT-X-TARGETDURATION:{:.0f}\n#EXT-X-PLAYLIST-TYPE:VOD\n#EXTINF:{:.6f},\n{}.vtt\n#EXT-X-"
      "ENDLIST\n",
      kPlaylistPreamble, std::ceil(seconds), seconds, number);
}

std::string media_playlist(wire::Presentation::Reader presentation, uint32_t track,
                           std::optional<double> start_seconds) {
  const Timeline timeline(presentation.getTracks()[track]);
  const uint32_t first = timeline.index_at(start_seconds);
  std::vector<ListedSegment> listed;
  for (uint32_t index = first; index < timeline.segments().size(); ++index)
    listed.push_back({seconds_of(timeline.segments()[index]),
                      fmt::format("{}/{}.m4s", track, timeline.first_number() + index)});
  return segment_list(listed, {.track = track,
                               .first_number = timeline.first_number() + first,
                               .least_target_duration = target_duration(presentation)});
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
  return fmt::format(R"(BANDWIDTH={:.0f},CODECS="{}"{})", std::ceil(bits_per_second),
                     hls_codec(video), picture_attributes(video));
}

}  // namespace nadcast
