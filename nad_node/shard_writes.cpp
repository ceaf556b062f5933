#include "nad_node/shard_writes.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

constexpr size_t kMaxQueued = 4096;
constexpr size_t kMaxQueuedBytes = 64 * kMiB;
constexpr Duration kSyncRepairsAfter = 500ms;
constexpr uint64_t kBundleBytes = 16 * kKiB;

// Only another write can tell whether a disk has recovered.
constexpr Duration kRefuseFor = 1min;

}  // namespace

void ShardWrites::write(wire::Write::Reader request, const Bytes& shard, OnWritten on_written) {
  const ShardKey key = ShardKey::from(request.getKey());
  const StreamId booking{request.getBooking()};
  // A bulk copy must not keep a recording or a short put out.
  const size_t room = request.getIsBulk() ? 1 : 2;
  if (queued_.size() >= room * kMaxQueued || queued_bytes_ >= room * kMaxQueuedBytes ||
      !queued_.insert(key).second)
    return;
  queued_bytes_ += shard.size();
  unplaced_.push_back(std::make_shared<Writing>(key, shard, request.getCrc32c(), booking,
                                                request.getIsFile(), request.getIsRecorded(),
                                                request.getIsBulk(), std::move(on_written)));
}

void ShardWrites::place() {
  for (const std::shared_ptr<Writing>& writing : std::exchange(unplaced_, {})) {
    const bool is_booked = writing->booking != StreamId{};
    const Result<ShardPlace> place = drive_.store().prepare(
        writing->key, writing->shard, writing->checksum, [&](FreeSpace& free) {
          return drive_.placer().place(free, {writing->key, writing->is_file, writing->is_recorded},
                                       writing->shard.size());
        });
    if (!place) {
      end(*writing, fail(place.error()));
      continue;
    }
    if (place->is_packed && writing->is_file) {
      add_to_bundle(writing, place->extent());
      continue;
    }
    const std::vector<Extent> pieces = drive_.arm().pieces_of(place->size);
    writing->pieces_left = pieces.size();
    for (const Extent piece : pieces) {
      // Viewers at the live edge are waiting for a recording's.
      drive_.queue().push(
          {.deadline = writing->is_recorded ? clock_.now() : drive_.background_deadline(),
           .offset = place->offset + piece.offset,
           .cost = drive_.speed().time_to_read(piece.size),
           .start = [=, this](const IoJob& job) { start(job, writing, piece); },
           .bytes = piece.size,
           .is_for_stream = is_booked,
           .booking = writing->booking,
           .is_write = true,
           .is_bulk = writing->is_bulk});
    }
  }
}

void ShardWrites::add_to_bundle(const std::shared_ptr<Writing>& writing, Extent extent) {
  const uint64_t most_bytes = drive_.arm().pieces_of(kBundleBytes).front().size;
  if (open_bundle_ && open_bundle_->extent.end() == extent.offset &&
      open_bundle_->extent.size + extent.size <= most_bytes) {
    open_bundle_->extent.size += extent.size;
    return open_bundle_->writings.push_back(writing);
  }
  open_bundle_ = std::make_shared<Bundle>(extent, std::vector{writing});
  drive_.queue().push(
      {.deadline = drive_.background_deadline(),
       .offset = extent.offset,
       .cost = drive_.speed().time_to_read(most_bytes),
       .start = [this, bundle = open_bundle_](const IoJob& job) { start(job, bundle); },
       .bytes = most_bytes,
       .is_write = true});
}

void ShardWrites::start(const IoJob& job, const std::shared_ptr<Bundle>& bundle) {
  if (bundle == open_bundle_) open_bundle_.reset();
  const auto results = std::make_shared<std::vector<Result<ShardPlace>>>();
  std::vector<ShardStore::Whole> shards;
  for (const std::shared_ptr<Writing>& one : bundle->writings)
    shards.push_back({one->key, one->shard, one->checksum});
  const auto write = [shards, extent = bundle->extent, results](ShardStore& store) {
    *results = store.write_together(shards, extent);
    store.commit();
    return extent;
  };
  drive_.perform(job, write, [this, bundle, results, began = ports_.now()] {
    ports_.trace(TraceKind::kDevice, [&] {
      return TraceEvent{.name = "deviceWrite",
                        .text = fmt::format("{} small shards", results->size()),
                        .length = ports_.now() - began};
    });
    for (size_t i = 0; i < results->size(); ++i)
      end(*bundle->writings[i], (*results)[i].map([](const ShardPlace&) {}), /*is_durable=*/true);
  });
}

std::set<TitleId> ShardWrites::titles() const {
  std::set<TitleId> titles;
  for (const ShardKey& key : queued_) titles.insert(key.title);
  return titles;
}

bool ShardWrites::are_refused() const {
  return last_failure_ > ports_.now() - kRefuseFor;
}

void ShardWrites::report(wire::DiskReport::Builder report) const {
  report.setRepairedShards(repaired_shards_);
  report.setLateWrites(late_writes_);
  report.setRefusesWrites(are_refused());
}

void ShardWrites::start(const IoJob& job, const std::shared_ptr<Writing>& writing, Extent piece) {
  if (!writing->on_written) return;
  const auto place = std::make_shared<Result<ShardPlace>>();
  const auto write =
      [place, piece, key = writing->key, shard = writing->shard, checksum = writing->checksum,
       syncs = writing->is_recorded && writing->pieces_left == 1](ShardStore& store) {
        *place = store.write(key, shard, checksum, piece);
        if (syncs) store.commit();
        return *place ? Extent{(*place)->offset + piece.offset, piece.size} : Extent();
      };
  const ClusterTime due = job.io_class == IoClass::kGuaranteed ? job.deadline : ClusterTime::max();
  drive_.perform(job, write, [this, writing, place, due, piece, began = ports_.now()] {
    ports_.trace(TraceKind::kDevice, [&] {
      return TraceEvent{"deviceWrite",
                        fmt::format("{} bytes of {}", piece.size, describe(writing->key)),
                        {.streams = {raw(writing->booking)}},
                        {},
                        ports_.now() - began};
    });
    late_writes_ += clock_.now() > due ? 1 : 0;
    if (!*place) return end(*writing, fail(place->error()));
    if (--writing->pieces_left == 0) end(*writing, {});
  });
}

// The shard counts as well from now on, and its repair may be cut off before it flushes.
void ShardWrites::on_repaired() {
  ++repaired_shards_;
  sync_timer_.no_later_than(ports_.now() + kSyncRepairsAfter, [this] {
    drive_.in_slack([](ShardStore& store) { store.commit(); }, [] {});
    drive_.work();
  });
}

void ShardWrites::end(Writing& writing, const Result<>& result, bool is_durable) {
  queued_.erase(writing.key);
  queued_bytes_ -= writing.shard.size();
  if (result) {
    if (damage_.clear(writing.key)) on_repaired();
  } else if (const Cause cause = result.error().cause;
             cause == Cause::NO_SPACE || cause == Cause::UNAVAILABLE) {
    last_failure_ = ports_.now();
  }
  std::exchange(writing.on_written, nullptr)(result, is_durable);
}

}  // namespace nadcast
