#include "network_node/reading/playable.hpp"

#include <fmt/format.h>

#include "media/pages.hpp"

namespace nadcast {
namespace {

Duration longest_segment(wire::Track::Reader track) {
  Duration longest{};
  const Timeline timeline(track);
  for (const Timeline::Segment& segment : timeline.segments())
    longest = std::max(longest, Duration(std::min<uint64_t>(segment.duration_us, UINT32_MAX)));
  return longest;
}

std::vector<uint64_t> vector_of(capnp::List<uint64_t>::Reader list) {
  std::vector<uint64_t> values;
  values.reserve(list.size());
  for (const uint64_t value : list) values.push_back(value);
  return values;
}

bool are_sound(const std::vector<uint64_t>& ends, uint64_t begin, uint32_t data_shards) {
  return std::ranges::all_of(ends, [&](uint64_t end) {
    const uint64_t start = std::exchange(begin, end);
    return end > start && end - start <= kMaxShardBytes * data_shards;
  });
}

// Null unless its stripes rise, fit their shards, and are as many as the record says.
std::shared_ptr<const Level> make_level(const TitleRef& title, uint8_t number,
                                        std::vector<uint64_t> ends) {
  StripeMap::Start start{};
  for (const auto span : title->record->getLevels()) {
    if (span.getLevel() != number) continue;
    if (span.getEndStripe() - span.getFirstStripe() != ends.size()) return nullptr;
    start = {span.getFirstStripe(), span.getBeginOffset()};
  }
  if (!are_sound(ends, start.offset, title->layout.data_shards())) return nullptr;
  return std::make_shared<const Level>(title, number, std::move(ends), start);
}

// A track may have been silent for all that a rolling recording holds, but not the first.
bool can_be_played(wire::Presentation::Reader presentation) {
  const auto tracks = presentation.getTracks();
  bool sound = tracks.size() > 0 && presentation.getMp4Header().size() > 0 &&
               !Timeline(tracks[0]).segments().empty();
  for (const auto track : tracks)
    sound &= track.getInit().size() > 0 &&
             (track.getSegments().size() > 0 || track.getFirstSegment() > 0);
  return sound;
}

}  // namespace

std::optional<double> Playable::start_for(Duration asked) const {
  const Duration start = std::max(asked, Duration(title().record->getRecording().getStartUs()));
  return start > 0us ? std::optional(seconds(start)) : std::nullopt;
}

uint64_t Playable::first_offset() const {
  const std::optional<double> start = start_for(0us);
  return start ? offset_at(presentation(), start) : level->map.start().offset;
}

std::string Playable::etag() const {
  return fmt::format("\"{:016x}\"", raw(title().origin));
}

bool lies_within(wire::Presentation::Reader presentation, uint64_t begin, uint64_t end) {
  for (const auto track : presentation.getTracks()) {
    for (const auto segment : track.getSegments()) {
      const uint64_t offset = segment.getOffset();
      if (segment.getSize() == 0 || offset < begin || offset >= end ||
          segment.getSize() > end - offset)
        return false;
    }
  }
  return true;
}

Result<> check_manifest(wire::Manifest::Reader manifest, uint32_t data_shards) {
  const std::vector<uint64_t> ends = vector_of(manifest.getStripeEnds());
  const bool sound = !ends.empty() && are_sound(ends, 0, data_shards) &&
                     can_be_played(manifest.getPresentation()) &&
                     lies_within(manifest.getPresentation(), 0, ends.back());
  return sound ? Result<>() : fail(damaged_manifest());
}

std::shared_ptr<const Level> manifest_level_of(const TitleRef& title) {
  if (!title->record->hasRecording())
    return make_level(title, kManifestLevel, {title->record->getManifestBytes()});
  std::vector<uint64_t> ends;
  uint64_t end = title->record->getLevels()[0].getBeginOffset();
  for (const uint32_t bytes : title->record->getRecording().getPageBytes())
    ends.push_back(end += bytes);
  return make_level(title, kManifestLevel, std::move(ends));
}

Result<Playable> map_levels(const TitleRef& title, std::vector<Record<wire::Manifest>> pages) try {
  const wire::Title::Reader record = *title->record;
  if (record.hasRecording()) pages.emplace_back(record.getRecording().getLastPage());
  Playable playable{record.hasRecording() ? join_pages(pages, record.getLevels()) : pages.front()};
  pages.pop_back();
  playable.pages = std::move(pages);
  playable.level =
      make_level(title, kPresentationLevel, vector_of(playable.manifest->getStripeEnds()));
  if (!playable.level || playable.manifest->getStripeEnds().size() == 0)
    return fail(damaged_manifest());
  for (const auto scan : playable.manifest->getScanLevels()) {
    const auto level = make_level(title, scan.getLevel(), vector_of(scan.getStripeEnds()));
    if (!level || scan.getLevel() <= kPresentationLevel ||
        !playable.scan_levels.emplace(scan.getLevel(), level).second)
      return fail(damaged_manifest());
  }
  return playable;
} catch (const MediaError&) {
  return fail(damaged_manifest());
}

Result<Playable> make_playable(const TitleRef& title, std::vector<Record<wire::Manifest>> pages) {
  Result<Playable> playable = map_levels(title, std::move(pages));
  if (!playable) return playable;
  const StripeMap& map = playable->level->map;
  if (!can_be_played(playable->presentation()) ||
      !lies_within(playable->presentation(), map.start().offset, map.size()))
    return fail(damaged_manifest());
  playable->longest_segment = longest_segment(playable->presentation().getTracks()[0]);
  for (const auto track : playable->presentation().getTracks()) {
    if (playable->presentation().getTracks()[0].getHasParts())
      playable->timelines.emplace_back(track);
  }
  return playable;
}

PlayableRef playable_file(const TitleRef& file) {
  const uint64_t size = file->record->getSizeBytes();
  std::vector<uint64_t> ends;
  for (uint64_t stripe = 1; stripe <= file->stripes(); ++stripe)
    ends.push_back(std::min(stripe * file->record->getFileStripeBytes(), size));
  return std::make_shared<const Playable>(
      Record<wire::Manifest>(wire::Manifest::Reader()),
      std::make_shared<const Level>(file, kPresentationLevel, std::move(ends)));
}

}  // namespace nadcast
