#include "media/ingest/metadata.hpp"

#include <fmt/core.h>

#include <map>

#include "media/ingest/subtitle_file.hpp"
#include "media/label.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostChapters = 2000;

std::string title_in(const AVDictionary* metadata) {
  return plain_label(decode_text(std::string(tag(metadata, "title"))).utf8);
}

}  // namespace

std::string language_of(const AVStream& stream) {
  std::string language(tag(stream.metadata, "language").substr(0, 35));
  const bool is_tag =
      std::ranges::all_of(language, [](unsigned char c) { return std::isalnum(c) || c == '-'; });
  return is_tag && language != "und" ? language : "";
}

std::string name_of(const AVStream& stream) {
  return title_in(stream.metadata);
}

wire::TrackRole role_of(const AVStream& stream) {
  using enum wire::TrackRole;
  if (has_disposition(stream, disposition_for(DESCRIPTION))) return DESCRIPTION;
  if (has_disposition(stream, disposition_for(COMMENTARY))) return COMMENTARY;
  return has_disposition(stream, disposition_for(HARD_OF_HEARING)) ? HARD_OF_HEARING : MAIN;
}

int disposition_for(wire::TrackRole role) {
  using enum wire::TrackRole;
  if (role == DESCRIPTION) return AV_DISPOSITION_VISUAL_IMPAIRED | AV_DISPOSITION_DESCRIPTIONS;
  if (role == HARD_OF_HEARING) return AV_DISPOSITION_HEARING_IMPAIRED | AV_DISPOSITION_CAPTIONS;
  return role == COMMENTARY ? AV_DISPOSITION_COMMENT : 0;
}

std::string describe_stream(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  const char* kind = av_get_media_type_string(codec.codec_type);
  if (is_cover_art(stream)) kind = "cover art";
  std::string text = kind != nullptr ? kind : "unknown";
  if (codec.codec_id != AV_CODEC_ID_NONE) {
    text += fmt::format(", {}", avcodec_get_name(codec.codec_id));
  }
  if (const std::string language = language_of(stream); !language.empty()) text += ", " + language;
  return fmt::format("track {} ({})", stream.index + 1, text);
}

size_t describe_chapters(const AVFormatContext& input, Micros origin,
                         wire::Presentation::Builder presentation) {
  const Micros length(presentation.getDurationUs());
  const auto time_of = [&](int64_t ticks, AVRational clock) {
    return std::clamp(to_micros(ticks, clock), origin, origin + length) - origin;
  };
  // Of those that start together, as all before the title's start do, the last counts.
  std::map<Micros, const AVChapter*> starts;
  for (const AVChapter* chapter : std::span(input.chapters, input.nb_chapters))
    starts[time_of(chapter->start, chapter->time_base)] = chapter;
  starts.erase(length);
  auto next = starts.begin();
  const size_t count = std::min(starts.size(), kMostChapters);
  if (count == 0) return 0;
  for (auto listed : presentation.initChapters(static_cast<unsigned>(count))) {
    const auto& [start, chapter] = *next++;
    const Micros latest = next != starts.end() ? next->first : length;
    const Micros end = time_of(chapter->end, chapter->time_base);
    listed.setStartUs(start.count());
    listed.setEndUs((end > start ? std::min(end, latest) : latest).count());
    listed.setTitle(title_in(chapter->metadata));
  }
  return starts.size() - count;
}

}  // namespace nadcast
