// A disk's reads of shards, from the request to the verified bytes. One that is best-effort goes
// in pieces, between which other work may come.
#pragma once

#include "nad_node/damage.hpp"
#include "nad_node/drive.hpp"

namespace nadcast {

struct ShardRead {
  // Gets the whole shard, verified; or NOT_FOUND, or DAMAGED, or UNAVAILABLE if it was too late.
  using OnRead = std::function<void(const Result<Bytes>&)>;

  ReadTag tag;
  ClusterTime deadline{};
  IoClass io_class = IoClass::kBestEffort;
  OnRead on_read;
  bool is_for_stream = false;

  // In place of a stored shard: the arm passes over this, and it reads as zeros.
  std::optional<ShardPlace> hole;
  StreamId booking{};
  bool is_bulk = false;
};

class ShardReads {
 public:
  ShardReads(Ports& ports, const ClusterClock& clock, Drive& drive, Damage& damage)
      : ports_(ports), clock_(clock), drive_(drive), damage_(damage) {}

  size_t queued() const { return drive_.queue().size() + unlocated_.size(); }
  bool can_take(IoClass io_class) const;

  // If one of two reads with the same tag is best-effort, they become one, of the better class.
  void read(ShardRead read) { unlocated_.push_back(std::move(read)); }

  // Queues the reads that have come, for which it has to ask the index.
  void locate();

  // For a best-effort read that is not about to end. cancel() tells whether there was one, whose
  // callback then never runs.
  void promote(const ReadTag& tag, IoClass io_class, ClusterTime deadline);
  bool cancel(const ReadTag& tag);

  // Reads a shard past any cache, only to see that it is sound.
  void verify(const StoredShard& shard, Task done);

  // Runs when a shard is first found to be bad.
  void on_damage(Task task) { on_damage_ = std::move(task); }

  void report(wire::DiskReport::Builder report) const;

 private:
  struct Reading {
    ReadTag tag;
    ClusterTime deadline{};
    IoClass io_class{};
    ShardPlace place;
    std::vector<ShardRead::OnRead> waiters;
    bool is_for_stream = false;
    bool is_hole = false;
    StreamId booking{};
    bool is_bulk = false;
    bool is_scrub = false;

    size_t pieces_left = 0;
    std::optional<Buffer> buffer;  // From its first piece on.
  };
  using Handle = std::shared_ptr<Reading>;

  // False if the two are to stay apart.
  bool join(Reading& reading, ShardRead& read);
  void enqueue(const Handle& reading);
  void start(const IoJob& job, const Handle& reading, Extent piece);
  bool is_too_late(const IoJob& job) const;
  void note_health(const ShardKey& key, const Result<Bytes>& shard);
  void count(const Reading& reading, const Result<Bytes>& shard);
  void trace(const Reading& reading, uint64_t bytes, Time began, const Result<Bytes>& shard);
  void end(const Handle& reading, const Result<Bytes>& shard);

  Ports& ports_;
  const ClusterClock& clock_;
  Drive& drive_;
  Damage& damage_;
  Task on_damage_;

  std::vector<ShardRead> unlocated_;  // The index cannot be asked while a job is using it.
  std::map<ReadTag, Handle> by_tag_;

  uint64_t bytes_read_ = 0;
  uint64_t guaranteed_reads_ = 0;
  uint64_t best_effort_reads_ = 0;
  uint64_t late_reads_ = 0;
  uint64_t damaged_reads_ = 0;
};

}  // namespace nadcast
