#include "nad_node/damage.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

#include "striping/layout.hpp"

namespace nadcast {
namespace {

constexpr unsigned kTitlesPerReport = 64;

}  // namespace

bool Damage::mark(const ShardKey& key) {
  if (key.stripe >= kMaxUnits || key.index == UINT8_MAX) return false;
  OfTitle& title = titles_[key.title];
  std::vector<uint8_t>& stripes = title.levels[key.level];
  if (stripes.size() <= key.stripe) stripes.resize(key.stripe + 1);
  if (stripes[key.stripe] != 0) return false;
  stripes[key.stripe] = key.index + 1;
  ++title.shards;
  ++shards_;
  return true;
}

bool Damage::clear(const ShardKey& key) {
  const auto title = titles_.find(key.title);
  if (title == titles_.end()) return false;
  std::vector<uint8_t>& stripes = title->second.levels[key.level];
  if (stripes.size() <= key.stripe || stripes[key.stripe] != key.index + 1) return false;
  stripes[key.stripe] = 0;
  --shards_;
  if (--title->second.shards == 0) titles_.erase(title);
  return true;
}

void Damage::forget(TitleId title) {
  if (const auto entry = titles_.extract(title)) shards_ -= entry.mapped().shards;
}

void Damage::forget(TitleId id, uint8_t level, uint32_t begin, uint32_t end) {
  const auto title = titles_.find(id);
  if (title == titles_.end()) return;
  for (uint8_t& mark :
       title->second.levels[level] | std::views::take(end) | std::views::drop(begin)) {
    if (std::exchange(mark, 0) == 0) continue;
    --shards_;
    --title->second.shards;
  }
  if (title->second.shards == 0) titles_.erase(title);
}

std::vector<ShardKey> Damage::list(TitleId title, size_t most, uint64_t lot) const {
  std::vector<ShardKey> keys;
  const auto found = titles_.find(title);
  if (found == titles_.end()) return keys;
  for (const auto& [level, stripes] : found->second.levels) {
    for (size_t i = 0; i < stripes.size() && keys.size() < most; ++i) {
      const auto stripe = static_cast<uint32_t>((lot % stripes.size() + i) % stripes.size());
      if (stripes[stripe] != 0)
        keys.push_back({title, level, stripe, static_cast<uint8_t>(stripes[stripe] - 1)});
    }
  }
  return keys;
}

void Damage::report(wire::DiskReport::Builder report) {
  if (titles_.empty()) return;
  report.setBadShards(shards_);
  report.setDamagedTitles(count_of(titles_));
  auto next = titles_.upper_bound(last_reported_);
  for (auto entry : report.initDamage(std::min(count_of(titles_), kTitlesPerReport))) {
    if (next == titles_.end()) next = titles_.begin();
    entry.setTitle(raw(next->first));
    entry.setShards(next->second.shards);
    last_reported_ = next++->first;
  }
}

}  // namespace nadcast
