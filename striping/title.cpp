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

}  // namespace

Result<TitleRef> Title::from(wire::Title::Reader record) {
  if (record.getUnits() > kMaxUnits) return fail(Cause::TOO_LARGE, "the title is too long");
  if (record.getLaps() > kLapsPerCycle || record.getBurstUnits() > kMaxUnits ||
      record.getDurationUs() > INT64_MAX / 2 ||
      (nadcast::is_file(record) && !has_its_stripes(record)))
    return fail(Cause::INVALID, "the record is malformed");
  return Layout::from(record.getLayout()).map([&](const Layout& checked) {
    return std::make_shared<const Title>(TitleId{record.getId()}, origin_of(record),
                                         record.getName(), Record<wire::Title>(record), checked);
  });
}

std::vector<ShardKey> Title::shards_on(const std::string& disk) const {
  std::vector<ShardKey> keys;
  const auto position = std::ranges::find(layout.ring(), disk, &RingMember::disk);
  const bool has_manifest = record->getManifestBytes() > 0;
  if (position == layout.ring().end() || !(has_manifest || is_file())) return keys;
  const auto add = [&](uint8_t level, uint32_t stripe) {
    const std::vector<uint32_t> positions = layout.positions(stripe);
    const auto shard = std::ranges::find(positions, position - layout.ring().begin());
    if (shard != positions.end())
      keys.push_back({id, level, stripe, static_cast<uint8_t>(shard - positions.begin())});
  };
  if (has_manifest) add(kManifestLevel, 0);
  for (uint32_t stripe = 0; stripe < stripes(); ++stripe) add(kPresentationLevel, stripe);
  return keys;
}

}  // namespace nadcast
