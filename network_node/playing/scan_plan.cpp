#include "network_node/playing/scan_plan.hpp"

namespace nadcast {
namespace {

// Each a second.
struct ScanCost {
  double bytes = 0;
  double scan_bytes = 0;
  double units = 0;
};

bool holds(const Level& level, ByteRange range) {
  return range.begin >= level.map.start().offset && range.begin < range.end &&
         range.end <= level.map.size();
}

// A disk reads a unit whole, and the next key frame may lie in the same.
ScanCost cost_of(const Playable& playable, const Scan& scan, ScanGait gait, uint8_t lowest_level) {
  ScanCost cost;
  Duration time = 1us;
  std::vector<std::pair<uint8_t, Unit>> before;
  for (const uint32_t key : scan.keys(gait)) {
    const std::vector<ScanPiece> pieces = pieces_of(playable, scan, key, gait);
    if (pieces.empty() || pieces.front().level->number < lowest_level) continue;
    time += scan.length_of(key, gait);
    std::vector<std::pair<uint8_t, Unit>> read;
    for (const auto& [level, range] : pieces) {
      for (Unit unit = level->map.unit_at(range.begin); unit <= level->map.unit_at(range.end - 1);
           ++unit) {
        const std::pair name(level->number, unit);
        if (std::ranges::count(read, name) > 0) continue;
        read.push_back(name);
        if (std::ranges::count(before, name) > 0) continue;
        (level == playable.level ? cost.bytes : cost.scan_bytes) +=
            level->map.shard_bytes(unit / playable.title().layout.data_shards());
        ++cost.units;
      }
    }
    before = std::move(read);
  }
  return {cost.bytes / seconds(time), cost.scan_bytes / seconds(time), cost.units / seconds(time)};
}

bool has_level_for(const Playable& playable, uint32_t stride) {
  return std::ranges::any_of(playable.scan_levels, [&](const auto& entry) {
    return entry.first >= kKeyFrameLevel && stride_of(entry.first) == stride;
  });
}

}  // namespace

std::vector<ScanPiece> pieces_of(const Playable& playable, const Scan& scan, uint32_t key,
                                 ScanGait gait) {
  const wire::KeyFrame::Reader frame = scan.key(key);
  const uint32_t followers = scan.frames_from(key, gait) - 1;
  uint64_t size = frame.getSize();
  for (uint32_t i = 0; i < followers; ++i) size += frame.getFollowers()[i].getSize();
  const auto levels = playable.manifest->getScanLevels();
  for (unsigned i = std::min(levels.size(), frame.getScanOffsets().size()); i-- > 0;) {
    const std::shared_ptr<const Level>& level = playable.scan_levels.at(levels[i].getLevel());
    // A level that has only some of the scan's key frames would be read beside the one that has
    // all.
    const bool has_all = level->number == kReferencedLevel ||
                         (gait.frames == 1 && gait.stride % stride_of(level->number) == 0);
    const ByteRange range{frame.getScanOffsets()[i], frame.getScanOffsets()[i] + size};
    if (has_all && holds(*level, range)) return {{level, range}};
  }
  std::vector<ScanPiece> pieces{
      {playable.level, {frame.getOffset(), frame.getOffset() + frame.getSize()}}};
  for (uint32_t i = 0; i < followers; ++i) {
    const uint64_t begin = frame.getOffset() + frame.getFollowers()[i].getDistance();
    if (begin != pieces.back().range.end) pieces.push_back({playable.level, {begin, begin}});
    pieces.back().range.end += frame.getFollowers()[i].getSize();
  }
  const auto is_held = [](const ScanPiece& piece) { return holds(*piece.level, piece.range); };
  return std::ranges::all_of(pieces, is_held) ? pieces : std::vector<ScanPiece>();
}

ScanGait choose_gait(const Playable& playable, const Scan& scan) {
  const StripeMap& map = playable.level->map;
  const double playing = static_cast<double>(map.size() - map.start().offset) /
                         seconds(Duration(playable.title().record->getDurationUs()) + 1us);
  // A recording's newest frames, which are only in the lower levels, are no reason to show fewer of
  // all.
  const auto reads_more = [&](ScanGait gait) {
    const uint8_t level = gait.frames > 1 ? kReferencedLevel : kKeyFrameLevel;
    return cost_of(playable, scan.whole(), gait, level).scan_bytes >= playing;
  };
  ScanGait gait = scan.usual_gait();
  while (gait.frames > 1 && playable.scan_levels.contains(kReferencedLevel) && reads_more(gait))
    gait.frames = gait.frames * 3 / 4;
  while (gait.frames == 1 && has_level_for(playable, gait.stride) &&
         has_level_for(playable, 2 * gait.stride) && reads_more(gait))
    gait.stride *= 2;
  // A short title is not to be passed over altogether.
  while (gait.stride > 1 && scan.keys(gait).empty()) gait.stride /= 2;
  return gait;
}

Demand demand_of(const Playable& playable, const Scan& scan, ScanGait gait, Duration round) {
  const auto [bytes, scan_bytes, units] = cost_of(playable, scan, gait, kPresentationLevel);
  const double time = Demand::kMargin * seconds(round);
  return Demand::of(bytes * time, scan_bytes * time, units * time, /*writes=*/false);
}

}  // namespace nadcast
