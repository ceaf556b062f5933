#include "nad_node/shard_writes.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxQueued = 4096;
constexpr size_t kMaxQueuedBytes = 64 * kMiB;

// Only another write can tell whether a disk has recovered.
constexpr Duration kRefuseFor = 1min;

}  // namespace

void ShardWrites::write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                        OnWritten on_written) {
  if (queued_.size() >= kMaxQueued || queued_bytes_ >= kMaxQueuedBytes ||
      !queued_.insert(key).second)
    return;
  queued_bytes_ += shard.size();
  const std::vector<Extent> pieces = drive_.arm().pieces_of(shard.size());
  const auto writing =
      std::make_shared<Writing>(key, shard, checksum, std::move(on_written), pieces.size());
  for (const Extent piece : pieces) {
    drive_.queue().push({.deadline = drive_.background_deadline(),
                         .cost = drive_.speed().time_to_read(piece.size),
                         .start = [=, this](const IoJob& job) { start(job, writing, piece); }});
  }
}

bool ShardWrites::are_refused() const {
  return last_failure_ > ports_.now() - kRefuseFor;
}

void ShardWrites::report(wire::DiskReport::Builder report) const {
  report.setRepairedShards(repaired_shards_);
  report.setRefusesWrites(are_refused());
}

void ShardWrites::start(const IoJob& job, const std::shared_ptr<Writing>& writing, Extent piece) {
  if (!writing->on_written) return;
  const auto place = std::make_shared<Result<ShardPlace>>();
  const auto write = [place, piece, key = writing->key, shard = writing->shard,
                      checksum = writing->checksum](ShardStore& store) {
    *place = store.write(key, shard, checksum, piece);
    return *place ? Extent{(*place)->offset + piece.offset, piece.size} : Extent();
  };
  drive_.perform(job, write, [this, writing, place] {
    if (!*place) return end(*writing, fail(place->error()));
    if (--writing->pieces_left == 0) end(*writing, {});
  });
}

void ShardWrites::end(Writing& writing, const Result<>& result) {
  queued_.erase(writing.key);
  queued_bytes_ -= writing.shard.size();
  if (result) {
    if (damage_.clear(writing.key)) ++repaired_shards_;
  } else if (const Cause cause = result.error().cause;
             cause == Cause::NO_SPACE || cause == Cause::UNAVAILABLE) {
    last_failure_ = ports_.now();
  }
  std::exchange(writing.on_written, nullptr)(result);
}

}  // namespace nadcast
