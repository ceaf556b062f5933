#include "network_node/playing/contents.hpp"

#include <fmt/format.h>

#include "http/responses.hpp"
#include "media/mp4_index.hpp"
#include "media/pages.hpp"
#include "media/webvtt.hpp"

namespace nadcast {
namespace {

void add_to_tag(Content& content, const std::string& more) {
  content.etag.insert(content.etag.size() - 1, more);
}

}  // namespace

Result<Content> whole_of(const Playable& playable, std::optional<uint32_t> audio) try {
  const StripeMap& map = playable.level->map;
  Content content{
      "application/octet-stream", {}, {map.start().offset, map.size()}, playable.etag()};
  if (playable.title().is_file()) return content;
  content.type = kMp4Type;
  Bytes& header = content.prefix = playable.bytes_of(playable.presentation().getMp4Header());

  // A recording's is of what it holds at the time.
  if (const wire::Title::Reader record = *playable.title().record; record.hasRecording()) {
    header = Bytes::copy_of(indexed_header(playable.presentation(), map.start().offset));
    add_to_tag(content, fmt::format("-{}", record.getRevision()));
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

Result<Content> subtitles_of(const Playable& playable, uint32_t number) {
  const auto all = playable.presentation().getSubtitles();
  if (number >= all.size()) return fail(Cause::NOT_FOUND, "the title has no such subtitles");
  return Content{
      "text/vtt; charset=utf-8", Bytes::copy_of(webvtt(all[number])), {}, playable.etag()};
}

Result<Content> thumbnail_of(const Playable& playable) {
  if (!playable.presentation().hasThumbnail())
    return fail(Cause::NOT_FOUND, "the title has no thumbnail");
  return Content{
      "image/jpeg", playable.bytes_of(playable.presentation().getThumbnail()), {}, playable.etag()};
}

}  // namespace nadcast
