// The units that a network node has in memory. However many viewers' windows hold a unit, and
// however many streams have brought it, there is one copy. Those that were read lately are also
// kept in a cache.
#pragma once

#include <map>

#include "striping/unit_cache.hpp"

namespace nadcast {

class UnitPool {
 public:
  UnitPool(const Clock& clock, size_t cache_bytes) : cache_(clock, cache_bytes) {}

  bool caches() const { return cache_.enabled(); }

  // Empty if it is not there. Without a cache it never is, so that every read reaches a disk.
  Bytes find(TitleId origin, const ShardKey& key) {
    if (!caches()) return {};
    if (Bytes cached = cache_.find(key); !cached.empty()) return cached;
    const auto found = in_windows_.find(in_any_copy(origin, key));
    const std::shared_ptr<const Bytes> held =
        found == in_windows_.end() ? nullptr : found->second.lock();
    return held ? *held : Bytes();
  }

  void cache(const ShardKey& key, const Bytes& unit) { cache_.insert(key, unit); }

  // For a viewer's window to hold in place of `unit`.
  Bytes share(TitleId origin, const ShardKey& key, const Bytes& unit) {
    std::weak_ptr<const Bytes>& entry = in_windows_[in_any_copy(origin, key)];
    std::shared_ptr<const Bytes> held = entry.lock();
    if (!held) entry = held = std::make_shared<const Bytes>(unit);
    return {held, held->span()};
  }

  // Forgets the units that no window holds any more, and gives the size of the rest.
  uint64_t take_stock() {
    uint64_t bytes = 0;
    std::erase_if(in_windows_, [&](const auto& entry) {
      const std::shared_ptr<const Bytes> held = entry.second.lock();
      bytes += held ? held->size() : 0;
      return !held;
    });
    return bytes;
  }

  void drop_unused_since(Time time) { cache_.drop_unused_since(time); }

 private:
  // The copies of a title have the same units.
  static ShardKey in_any_copy(TitleId origin, ShardKey key) {
    key.title = origin;
    return key;
  }

  UnitCache cache_;
  std::map<ShardKey, std::weak_ptr<const Bytes>> in_windows_;
};

}  // namespace nadcast
