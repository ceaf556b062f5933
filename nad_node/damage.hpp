// The shards that a disk should have and cannot read. It is kept in memory only: a failed read may
// not fail again, so nothing is dropped from the store on its word.
#pragma once

#include <map>
#include <vector>

#include "messages/message.hpp"

namespace nadcast {

class Damage {
 public:
  // Both tell whether anything changed.
  bool mark(const ShardKey& key);
  bool clear(const ShardKey& key);
  void forget(TitleId title);
  // The stripes from `begin` up to `end`, of one level.
  void forget(TitleId title, uint8_t level, uint32_t begin, uint32_t end);

  // At most so many, from a stripe that `lot` picks, so that some which are past repair cannot
  // keep the others waiting.
  std::vector<ShardKey> list(TitleId title, size_t most, uint64_t lot) const;

  bool is_empty() const { return titles_.empty(); }
  void report(wire::DiskReport::Builder report);

 private:
  struct OfTitle {
    // By level and stripe: 0, or one more than the shard's index. A disk has one shard of a stripe
    // at most, and when it has been wiped they are all here.
    std::map<uint8_t, std::vector<uint8_t>> levels;
    uint32_t shards = 0;
  };

  std::map<TitleId, OfTitle> titles_;
  uint64_t shards_ = 0;
  TitleId last_reported_{};
};

}  // namespace nadcast
