#include "network_node/playing/contents.hpp"

#include <fmt/format.h>

#include "http/api_json.hpp"
#include "http/responses.hpp"
#include "http/url.hpp"
#include "http/write_checks.hpp"
#include "media/backup.hpp"
#include "media/mp4_index.hpp"
#include "media/pages.hpp"
#include "media/plain_mp4.hpp"
#include "media/recording_playlist.hpp"
#include "media/webvtt.hpp"

namespace nadcast {
namespace {

void add_to_tag(Content& content, const std::string& more) {
  content.etag.insert(content.etag.size() - 1, more);
}

}  // namespace

Result<Content> whole_of(const Playable& playable, std::optional<uint32_t> audio,
                         std::string_view user_agent) try {
  const StripeMap& map = playable.level->map;
  Content content{
      "application/octet-stream", {}, {map.start().offset, map.size()}, playable.etag()};
  if (playable.title().is_file()) return content;
  content.type = kMp4Type;
  Bytes& header = content.prefix = playable.bytes_of(playable.presentation().getMp4Header());

  // A recording's is of what it holds at the time.
  if (const wire::Title::Reader record = *playable.title().record; record.hasRecording()) {
    const uint64_t offset = content.range.begin = playable.first_offset();
    header = Bytes::copy_of(indexed_header(*part_from(playable.manifest, offset), offset));
    add_to_tag(content, revision_tag(record));
  }
  const bool wants_plain = user_agent.find("GStreamer") != std::string_view::npos;
  if (const auto plain = wants_plain ? plain_header(playable.presentation()) : std::nullopt) {
    header = Bytes::copy_of(*plain);
    add_to_tag(content, "-plain");
  }
  std::vector<uint32_t> sounds;
  for (const auto track : playable.presentation().getTracks()) {
    if (track.getKind() == wire::Track::Kind::AUDIO) sounds.push_back(track.getId());
  }
  if (audio && *audio < sounds.size()) {
    header = Bytes::copy_of(with_track_chosen(header.span(), sounds[*audio], sounds));
    add_to_tag(content, fmt::format("-a{}", *audio));
  }
  return content;
} catch (const MediaError&) {
  return fail(damaged_manifest());
}

std::optional<SegmentFile> SegmentFile::parse(uint32_t track, const std::string& name) {
  const bool is_whole = name.starts_with(kWholeSegmentPrefix);
  const std::string rest = name.substr(is_whole ? kWholeSegmentPrefix.size() : 0);
  const auto number = parse_number<uint32_t>(strip_suffix(rest, ".m4s").value_or(""));
  return number ? std::optional(SegmentFile{track, *number, is_whole}) : std::nullopt;
}

bool SegmentFile::is_next_in(const Playable& playable) const {
  const wire::Track::Reader own = playable.presentation().getTracks()[track];
  return playable.title().is_live() && !is_whole &&
         number == own.getFirstSegment() + own.getSegments().size();
}

Result<LocatedSegment> SegmentFile::locate_in(const Playable& playable) const {
  const Error absent{Cause::NOT_FOUND, "the title has no such segment"};
  const wire::Track::Reader own = playable.presentation().getTracks()[track];
  const Timeline* timeline = playable.timelines.empty() ? nullptr : &playable.timelines[track];
  if (is_whole && !timeline) return fail(absent);
  const uint32_t first = is_whole ? timeline->first_number() : own.getFirstSegment();
  if (number < first) return fail(no_longer_held());
  if (number - first >= (is_whole ? count_whole(own, *timeline, playable.title().is_live())
                                  : own.getSegments().size()))
    return fail(absent);

  Timeline::Segment parts{.first_part = number - first, .parts = 1};
  if (is_whole) parts = timeline->segments()[number - first];
  LocatedSegment located{.number = number};
  if (timeline && !is_whole) {
    const std::optional<uint32_t> index = timeline->index_of_part(parts.first_part);
    located.number = timeline->first_number() + (index ? *index : -1);
  }
  for (uint32_t i = 0; i < parts.parts; ++i) {
    const wire::Segment::Reader part = own.getSegments()[parts.first_part + i];
    located.ranges.push_back({part.getOffset(), part.getOffset() + part.getSize()});
    located.length += Duration(part.getDurationUs());
  }
  return located;
}

Result<Content> subtitles_of(const Playable& playable, uint32_t number, uint64_t from_us) {
  const auto all = playable.presentation().getSubtitles();
  if (number >= all.size()) return fail(Cause::NOT_FOUND, "the title has no such subtitles");
  return Content{
      "text/vtt; charset=utf-8", Bytes::copy_of(webvtt(all[number], from_us)), {}, playable.etag()};
}

Result<Content> thumbnail_of(const Playable& playable) {
  if (!playable.presentation().hasThumbnail())
    return fail(Cause::NOT_FOUND, "the title has no thumbnail");
  return Content{
      "image/jpeg", playable.bytes_of(playable.presentation().getThumbnail()), {}, playable.etag()};
}

Content details_of(const Playable& playable) {
  return {kJsonType, Bytes::copy_of(details_json(playable.presentation())), {}, playable.etag()};
}

Result<Content> backup_of(const Playable& playable) try {
  Result<Content> content = whole_of(playable, std::nullopt, "");
  if (!content) return content;
  const uint64_t offset = content->range.begin;
  const BackupIndex index{part_from(playable.manifest, offset), offset,
                          playable.title().record->hasRecording()};
  content->prefix = Bytes::copy_of(backup_header(content->prefix.span(), index));
  add_to_tag(*content, "-backup");
  return content;
} catch (const MediaError&) {
  return fail(damaged_manifest());
}

}  // namespace nadcast
