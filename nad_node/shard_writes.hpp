// A disk's writes of shards: in pieces, in the slack.
#pragma once

#include <set>

#include "nad_node/damage.hpp"
#include "nad_node/drive.hpp"

namespace nadcast {

class ShardWrites {
 public:
  using OnWritten = std::function<void(const Result<>&)>;

  ShardWrites(Ports& ports, Drive& drive, Damage& damage)
      : ports_(ports), drive_(drive), damage_(damage) {}

  // Drops a write that finds the queue full, or the same shard still in it. Its sender repeats it.
  void write(const ShardKey& key, const Bytes& shard, uint32_t checksum, OnWritten on_written);

  bool are_refused() const;
  void report(wire::DiskReport::Builder report) const;

 private:
  struct Writing {
    ShardKey key;
    Bytes shard;
    uint32_t checksum = 0;
    OnWritten on_written;  // Empty once it has ended.
    size_t pieces_left = 0;
  };

  void start(const IoJob& job, const std::shared_ptr<Writing>& writing, Extent piece);
  void end(Writing& writing, const Result<>& result);

  Ports& ports_;
  Drive& drive_;
  Damage& damage_;

  std::set<ShardKey> queued_;
  size_t queued_bytes_ = 0;
  std::optional<Time> last_failure_;
  uint64_t repaired_shards_ = 0;
};

}  // namespace nadcast
