#include "striping/title.hpp"

#include <algorithm>

namespace nadcast {

namespace {

bool has_its_stripes(wire::Title::Reader file) {
  const uint64_t stripe_bytes = file.getFileStripeBytes();
  const uint64_t stripes =
      file.getSizeBytes() / stripe_bytes + (file.getSizeBytes() % stripe_bytes > 0 ? 1 : 0);
  const uint32_t data_shards = file.getLayout().getDataShards();
  return stripe_bytes <= kMaxShardBytes * data_shards && stripes <= kMaxUnits &&
         stripes * data_shards == file.getUnits();
}

bool has_sound_levels(wire::Title::Reader record) {
  int last = record.hasRecording() ? -1 : kPresentationLevel;
  for (const auto span : record.getLevels()) {
    if (span.getLevel() <= std::exchange(last, span.getLevel()) ||
        span.getFirstStripe() > span.getEndStripe() || span.getEndStripe() > kMaxUnits ||
        span.getBeginOffset() > span.getEndOffset())
      return false;
  }
  if (!record.hasRecording()) return true;
  return record.getLevels().size() >= 2 && record.getManifestBytes() == 0 &&
         record.getLevels()[1].getLevel() == kPresentationLevel && !is_file(record) &&
         record.getRecording().getStartUs() <= INT64_MAX / 2;
}

}  // namespace

bool is_done_with(wire::Title::Reader record, const std::string& disk) {
  if (record.getRevision() == 0 || record.hasRecording()) return false;
  const Result<Layout> layout = Layout::from(record.getLayout());
  return layout && !layout->includes(disk) &&
         std::ranges::count(texts_in(record.getLayout().getGuests()), disk) == 0;
}

std::optional<Layout> revised_layout_with(wire::Title::Reader record, const std::string& disk) {
  if (record.getRevision() == 0 || record.hasRecording()) return {};
  Result<Layout> layout = Layout::from(record.getLayout());
  if (!layout || !layout->includes(disk)) return {};
  return std::move(*layout);
}

uint64_t stored_bytes(wire::Title::Reader record) {
  uint64_t bytes = record.getSizeBytes();
  for (const auto span : record.getLevels()) {
    if (span.getLevel() > kPresentationLevel) bytes += span.getEndOffset() - span.getBeginOffset();
  }
  return bytes;
}

void write_span(wire::LevelSpan::Builder span, uint8_t level, const std::vector<uint64_t>& ends,
                size_t given_up) {
  span.setLevel(level);
  span.setFirstStripe(static_cast<uint32_t>(given_up));
  span.setEndStripe(count_of(ends));
  span.setBeginOffset(given_up == 0 ? 0 : ends[given_up - 1]);
  span.setEndOffset(ends.empty() ? 0 : ends.back());
}

std::vector<StripeRange> stored_stripes(wire::Title::Reader record) {
  std::vector<StripeRange> ranges;
  const bool has_manifest = record.getManifestBytes() > 0;
  if (has_manifest) ranges.push_back({kManifestLevel, 0, 1});
  if (has_manifest || is_file(record))
    ranges.push_back(
        {kPresentationLevel, 0,
         record.getUnits() / std::max<uint32_t>(record.getLayout().getDataShards(), 1)});
  for (const auto span : record.getLevels())
    ranges.push_back({span.getLevel(), span.getFirstStripe(), span.getEndStripe()});
  return ranges;
}

Result<TitleRef> Title::from(wire::Title::Reader record) {
  if (record.getUnits() > kMaxUnits) return fail(Cause::TOO_LARGE, "the title is too long");
  if (record.getLaps() > kLapsPerCycle || record.getBurstUnits() > kMaxUnits ||
      record.getDurationUs() > INT64_MAX / 2 || !has_sound_levels(record) ||
      (nadcast::is_file(record) && !has_its_stripes(record)))
    return fail(Cause::INVALID, "the record is malformed");
  return Layout::from(record.getLayout()).map([&](Layout&& checked) {
    return std::make_shared<const Title>(TitleId{record.getId()}, origin_of(record),
                                         record.getName(), Record<wire::Title>(record),
                                         std::move(checked));
  });
}

Result<> check_can_lose_name(wire::Title::Reader record) {
  const std::string quoted = '"' + std::string(record.getName()) + '"';
  if (record.getReplica())
    return fail(Cause::UNAVAILABLE, "the cluster that " + quoted + " was put in does not answer");
  if (may_grow(record)) return fail(Cause::CONFLICT, quoted + " is still being recorded");
  return {};
}

std::string replaced_name(const std::string& name, TitleId origin) {
  return name + "/replaced-" + std::to_string(raw(origin));
}

void Naming::write_to(wire::Naming::Builder naming) const {
  naming.setOrigin(raw(origin));
  naming.setName(name);
  naming.setSerial(serial);
}

Naming Title::naming() const {
  if (is_naming()) return Naming::from(record->getNaming());
  return {family(), is_rendition() ? name.substr(0, name.rfind('/')) : name, record->getNamedAt()};
}

TitleRef Title::renamed(const Naming& naming) const {
  const std::string new_name =
      is_rendition() ? rendition_name(naming.name, record->getHeight()) : naming.name;
  capnp::MallocMessageBuilder builder;
  builder.setRoot(*record);
  auto changed = builder.getRoot<wire::Title>();
  changed.setName(new_name);
  changed.setNamedAt(naming.serial);
  return std::make_shared<const Title>(id, origin, new_name, Record<wire::Title>(changed), layout);
}

std::vector<TitleRef> renditions_of(const Title& title,
                                    const std::map<std::string, TitleRef>& by_name) {
  const std::string prefix = title.name + '/';
  std::vector<TitleRef> found;
  for (auto next = by_name.lower_bound(prefix);
       next != by_name.end() && next->first.starts_with(prefix); ++next) {
    if (next->second->family() == title.origin) found.push_back(next->second);
  }
  std::ranges::sort(found, std::greater(),
                    [](const TitleRef& rendition) { return rendition->record->getHeight(); });
  return found;
}

bool Title::concerns(const std::string& disk) const {
  return layout.includes(disk) ||
         std::ranges::count(texts_in(record->getLayout().getGuests()), disk) > 0;
}

std::vector<ShardKey> Title::shards_on(const std::string& disk) const {
  std::vector<ShardKey> keys;
  const auto position = std::ranges::find(layout.ring(), disk, &RingMember::disk);
  if (position == layout.ring().end()) return keys;
  for (const auto [level, begin, end] : stored_stripes(*record)) {
    for (uint32_t stripe = begin; stripe < end; ++stripe) {
      const std::vector<uint32_t> positions = layout.positions(stripe);
      const auto shard = std::ranges::find(positions, position - layout.ring().begin());
      if (shard != positions.end())
        keys.push_back({id, level, stripe, static_cast<uint8_t>(shard - positions.begin())});
    }
  }
  return keys;
}

}  // namespace nadcast
