#include "striping/title.hpp"

#include <algorithm>

namespace nadcast {

Result<TitleRef> Title::from(wire::Title::Reader record) {
  if (record.getUnits() > kMaxUnits) return fail(Cause::TOO_LARGE, "the title is too long");
  if (record.getLaps() > kLapsPerCycle || record.getBurstUnits() > kMaxUnits ||
      record.getDurationUs() > INT64_MAX / 2)
    return fail(Cause::INVALID, "the record is malformed");
  return Layout::from(record.getLayout()).map([&](const Layout& checked) {
    return std::make_shared<const Title>(TitleId{record.getId()}, origin_of(record),
                                         record.getName(), Record<wire::Title>(record), checked);
  });
}

std::vector<ShardKey> Title::shards_on(const std::string& disk) const {
  std::vector<ShardKey> keys;
  const auto position = std::ranges::find(layout.ring(), disk, &RingMember::disk);
  if (position == layout.ring().end() || record->getManifestBytes() == 0) return keys;
  const auto add = [&](uint8_t level, uint32_t stripe) {
    const std::vector<uint32_t> positions = layout.positions(stripe);
    const auto shard = std::ranges::find(positions, position - layout.ring().begin());
    if (shard != positions.end())
      keys.push_back({id, level, stripe, static_cast<uint8_t>(shard - positions.begin())});
  };
  add(kManifestLevel, 0);
  for (uint32_t stripe = 0; stripe < stripes(); ++stripe) add(kPresentationLevel, stripe);
  return keys;
}

}  // namespace nadcast
