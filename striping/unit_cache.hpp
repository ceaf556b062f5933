// Units that were read lately. The one that has gone unused for longest is dropped first.
#pragma once

#include <list>
#include <map>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

class UnitCache {
 public:
  UnitCache(const Clock& clock, size_t capacity_bytes, size_t most_units = SIZE_MAX)
      : clock_(clock), capacity_(capacity_bytes), most_units_(most_units) {}

  bool enabled() const { return capacity_ > 0; }
  size_t size_bytes() const { return size_; }

  // Empty if it is not there.
  Bytes find(const ShardKey& key);
  void insert(const ShardKey& key, const Bytes& unit);
  void set_capacity(size_t bytes);

  // Lets an idle node give its memory back.
  void drop_unused_since(Time time);

 private:
  struct Entry {
    ShardKey key;
    Bytes unit;
    Time used;
  };

  void drop_oldest();

  const Clock& clock_;
  size_t capacity_;
  size_t most_units_;
  size_t size_ = 0;
  std::list<Entry> by_use_;  // The least recently used first.
  std::map<ShardKey, std::list<Entry>::iterator> by_key_;
};

}  // namespace nadcast
