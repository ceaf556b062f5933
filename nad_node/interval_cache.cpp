#include "nad_node/interval_cache.hpp"

namespace nadcast {

bool IntervalCache::Follower::spans(Unit unit, Round now) const {
  const Round due = schedule.round_of(unit);
  return unit >= schedule.first_unit && due >= now && due <= now + interval.lag;
}

template <class Unwanted>
void IntervalCache::drop(Follower& follower, Unwanted unwanted) {
  std::erase_if(follower.units, [&](const auto& entry) {
    if (!unwanted(entry.first)) return false;
    size_bytes_ -= entry.second.size();
    return true;
  });
}

void IntervalCache::open(const StreamPlan& plan, Round now) {
  if (budget_bytes_ == 0) return;
  const auto [entry, is_new] = followers_.try_emplace(plan.id());
  Follower& follower = entry->second;
  if (!is_new) unlink(plan.id(), follower);
  follower.schedule = plan.schedule;
  follower.interval = *plan.interval;
  by_leader_.emplace(follower.interval.leader, plan.id());
  drop(follower, [&](Unit unit) { return !follower.spans(unit, now); });
}

void IntervalCache::close(StreamId id) {
  auto entry = followers_.extract(id);
  if (!entry) return;
  unlink(id, entry.mapped());
  drop(entry.mapped(), [](Unit /*unit*/) { return true; });
}

bool IntervalCache::wants(StreamId leader, Unit unit, Round now) const {
  const auto [begin, end] = by_leader_.equal_range(leader);
  return std::any_of(begin, end, [&](const auto& link) {
    const Follower& follower = followers_.at(link.second);
    return follower.spans(unit, now) && !follower.units.contains(unit);
  });
}

void IntervalCache::offer(StreamId leader, Unit unit, const Bytes& bytes, Round now) {
  for (auto [link, end] = by_leader_.equal_range(leader); link != end; ++link) {
    Follower& follower = followers_.at(link->second);
    // The ledger keeps within the budget, but for a disk that has fallen rounds behind.
    if (!follower.spans(unit, now) || size_bytes_ + bytes.size() > budget_bytes_) continue;
    if (follower.units.try_emplace(unit, bytes).second) size_bytes_ += bytes.size();
  }
}

Bytes IntervalCache::find(StreamId id, Unit unit) const {
  const auto follower = followers_.find(id);
  if (follower == followers_.end()) return {};
  const auto kept = follower->second.units.find(unit);
  return kept == follower->second.units.end() ? Bytes() : kept->second;
}

Bytes IntervalCache::take(StreamId id, Unit unit) {
  Bytes bytes = find(id, unit);
  if (const auto follower = followers_.find(id); follower != followers_.end())
    drop(follower->second, [&](Unit kept) { return kept <= unit; });
  return bytes;
}

void IntervalCache::unlink(StreamId id, const Follower& follower) {
  const auto [begin, end] = by_leader_.equal_range(follower.interval.leader);
  by_leader_.erase(std::find_if(begin, end, [&](const auto& link) { return link.second == id; }));
}

}  // namespace nadcast
