#include "striping/unit_cache.hpp"

namespace nadcast {

Bytes UnitCache::find(const ShardKey& key) {
  const auto found = by_key_.find(key);
  if (found == by_key_.end()) return {};
  by_use_.splice(by_use_.end(), by_use_, found->second);
  found->second->used = clock_.now();
  return found->second->unit;
}

void UnitCache::insert(const ShardKey& key, const Bytes& unit) {
  if (unit.size() > capacity_ || by_key_.contains(key)) return;
  by_key_[key] = by_use_.insert(by_use_.end(), {key, unit, clock_.now()});
  size_ += unit.size();
  while (size_ > capacity_ || by_use_.size() > most_units_) drop_oldest();
}

void UnitCache::set_capacity(size_t bytes) {
  capacity_ = bytes;
  while (size_ > capacity_) drop_oldest();
}

void UnitCache::drop_unused_since(Time time) {
  while (!by_use_.empty() && by_use_.front().used < time) drop_oldest();
}

void UnitCache::drop_oldest() {
  size_ -= by_use_.front().unit.size();
  by_key_.erase(by_use_.front().key);
  by_use_.pop_front();
}

}  // namespace nadcast
