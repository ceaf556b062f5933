#include "nad_node/shard_reads.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

constexpr size_t kMaxQueued = 65'536;
constexpr size_t kMaxQueuedBeforeBestEffort = 8192;
constexpr size_t kMaxWaiters = 64;

constexpr Duration kScrubDeadline = 1min;

// Its reader has asked elsewhere by then, and a backlog would only make the next reads late too.
constexpr int kRoundsUntilStandInIsVoid = 8;

auto no_such_shard() {
  return fail(Cause::NOT_FOUND, "there is no such shard");
}

}  // namespace

bool ShardReads::can_take(IoClass io_class) const {
  return queued() < (io_class == IoClass::kGuaranteed ? kMaxQueued : kMaxQueuedBeforeBestEffort);
}

void ShardReads::locate() {
  for (ShardRead& read : std::exchange(unlocated_, {})) {
    const auto same = by_tag_.find(read.tag);
    if (same != by_tag_.end() && join(*same->second, read)) continue;

    const std::optional<ShardPlace> place =
        read.hole ? read.hole : drive_.store().locate(read.tag.key);
    if (!place) {
      read.on_read(no_such_shard());
      continue;
    }
    enqueue(by_tag_[read.tag] = std::make_shared<Reading>(Reading{read.tag,
                                                                  read.deadline,
                                                                  read.io_class,
                                                                  *place,
                                                                  {std::move(read.on_read)},
                                                                  read.is_for_stream,
                                                                  read.hole.has_value(),
                                                                  read.booking,
                                                                  read.is_bulk}));
  }
}

void ShardReads::promote(const ReadTag& tag, IoClass io_class, ClusterTime deadline) {
  if (io_class == IoClass::kBestEffort) return;
  for (ShardRead& read : unlocated_) {
    if (read.tag != tag || read.io_class != IoClass::kBestEffort) continue;
    read.io_class = io_class;
    read.deadline = deadline;
  }
  const auto found = by_tag_.find(tag);
  if (found == by_tag_.end() || found->second->io_class != IoClass::kBestEffort) return;
  Reading& pieces = *found->second;
  if (!drive_.queue().withdraw(tag)) return;
  // It begins afresh, as its booking is for a whole read.
  const auto whole = std::make_shared<Reading>(Reading{tag, deadline, io_class, pieces.place,
                                                       std::move(pieces.waiters),
                                                       pieces.is_for_stream, pieces.is_hole});
  enqueue(found->second = whole);
  drive_.queue().hurry(tag);
}

bool ShardReads::cancel(const ReadTag& tag) {
  const auto found = by_tag_.find(tag);
  if (found != by_tag_.end() && found->second->waiters.size() == 1 &&
      drive_.queue().withdraw(tag)) {
    by_tag_.erase(found);
    return true;
  }
  return std::erase_if(unlocated_, [&](const ShardRead& read) {
           return read.tag == tag && read.io_class == IoClass::kBestEffort;
         }) > 0;
}

void ShardReads::verify(const StoredShard& shard, Task done) {
  const auto on_read = [done = std::move(done)](const Result<Bytes>& /*shard*/) { done(); };
  enqueue(std::make_shared<Reading>(Reading{.tag = {0, shard.key},
                                            .deadline = clock_.now() + kScrubDeadline,
                                            .io_class = IoClass::kBestEffort,
                                            .place = shard.place,
                                            .waiters = {on_read},
                                            .is_bulk = true,
                                            .is_scrub = true}));
}

void ShardReads::report(wire::DiskReport::Builder report) const {
  report.setDeviceBytesRead(bytes_read_);
  report.setGuaranteedReads(guaranteed_reads_);
  report.setBestEffortReads(best_effort_reads_);
  report.setLateReads(late_reads_);
  report.setDamagedReads(damaged_reads_);
}

bool ShardReads::join(Reading& reading, ShardRead& read) {
  const bool is_best_effort = read.io_class == IoClass::kBestEffort;
  if (reading.waiters.size() == kMaxWaiters ||
      (!is_best_effort && reading.io_class != IoClass::kBestEffort))
    return false;
  reading.waiters.push_back(std::move(read.on_read));
  is_best_effort ? drive_.queue().hurry(read.tag) : promote(read.tag, read.io_class, read.deadline);
  return true;
}

void ShardReads::enqueue(const Handle& reading) {
  const ShardPlace& place = reading->place;
  const std::vector<Extent> pieces = reading->io_class == IoClass::kBestEffort
                                         ? drive_.arm().pieces_of(place.size)
                                         : std::vector<Extent>{{0, place.size}};
  reading->pieces_left = pieces.size();
  for (const Extent piece : pieces) {
    drive_.queue().push({reading->deadline, place.offset + piece.offset,
                         drive_.speed().time_to_read(piece.size), reading->tag,
                         [this, reading, piece](const IoJob& job) { start(job, reading, piece); },
                         reading->io_class, piece.size, reading->is_for_stream, reading->booking,
                         /*is_write=*/false, reading->is_bulk,
                         /*wants_prefetch=*/!reading->is_scrub && !reading->is_hole});
  }
}

void ShardReads::start(const IoJob& job, const Handle& reading, Extent piece) {
  if (reading->waiters.empty()) return;  // An earlier piece has failed.
  if (is_too_late(job)) {
    late_reads_ += job.io_class == IoClass::kGuaranteed ? 1 : 0;
    return end(reading, fail(Cause::UNAVAILABLE, "its time has passed"));
  }
  assert(reading->pieces_left > 0);
  const bool is_last = --reading->pieces_left == 0;
  const auto on_read = [this, reading, is_last, piece,
                        began = ports_.now()](const Result<Bytes>& shard) {
    trace(*reading, piece.size, began, shard);
    if (shard && !is_last) return;
    // A cache may still have good bytes of a bad medium.
    if (reading->is_scrub || !shard) note_health(reading->tag.key, shard);
    if (!reading->is_scrub) count(*reading, shard);
    end(reading, shard);
  };
  const Extent on_device{job.offset, piece.size};
  if (reading->is_hole)
    return drive_.pass_over(job, on_device, [=] { on_read(zeros(reading->place.size)); });

  const bool is_first = !reading->buffer;
  if (is_first) reading->buffer = ports_.shard_buffer(reading->place.size);
  const bool may_be_cached = !reading->is_scrub && !drive_.arm().is_modelled();
  // What the kernel has in memory is not worth the trip to another thread.
  if (is_first && may_be_cached) {
    const Bytes cached = drive_.store().read_if_cached(reading->place, *reading->buffer);
    if (!cached.empty()) {
      trace(*reading, cached.size(), ports_.now(), cached);
      count(*reading, cached);
      return end(reading, cached);
    }
  }
  const std::vector<Extent> next =
      may_be_cached ? drive_.reads_to_prefetch(job) : std::vector<Extent>();
  const auto shard = std::make_shared<Result<Bytes>>();
  const auto read = [shard, buffer = *reading->buffer, key = reading->tag.key,
                     place = reading->place, uncached = reading->is_scrub, piece, on_device,
                     is_last, next](ShardStore& store) {
    for (const Extent extent : next) store.prefetch(extent);
    *shard = store.read(place, piece, buffer, uncached).and_then([&] {
      return is_last ? ShardStore::verified(place, buffer) : Bytes();
    });
    // Its title may have been removed while the read was waiting.
    if (!*shard && !store.locate(key)) *shard = no_such_shard();
    return on_device;
  };
  drive_.perform(job, read, [on_read, shard] { on_read(*shard); });
}

bool ShardReads::is_too_late(const IoJob& job) const {
  const Duration late = clock_.now() - job.deadline;
  if (job.io_class == IoClass::kGuaranteed)
    return late > (drive_.is_slow() ? 0us : clock_.round_length());
  return job.io_class == IoClass::kUrgent &&
         late > kRoundsUntilStandInIsVoid * clock_.round_length();
}

void ShardReads::note_health(const ShardKey& key, const Result<Bytes>& shard) {
  if (shard) return void(damage_.clear(key));
  if (shard.error().cause != Cause::DAMAGED || !damage_.mark(key)) return;
  ports_.warn(fmt::format("shard {} of stripe {} of title {:016x} is unusable: {}", key.index,
                          key.stripe, raw(key.title), shard.error().reason));
  if (on_damage_) on_damage_();
}

void ShardReads::count(const Reading& reading, const Result<Bytes>& shard) {
  bytes_read_ += reading.place.size;
  const bool guaranteed = reading.io_class == IoClass::kGuaranteed;
  ++(guaranteed ? guaranteed_reads_ : best_effort_reads_);
  if (guaranteed && clock_.now() > reading.deadline) ++late_reads_;
  if (!shard && shard.error().cause == Cause::DAMAGED) ++damaged_reads_;
}

void ShardReads::trace(const Reading& reading, uint64_t bytes, Time began,
                       const Result<Bytes>& shard) {
  ports_.trace(TraceKind::kDevice, [&] {
    const bool is_booked = reading.io_class == IoClass::kGuaranteed;
    std::string text = fmt::format("{} bytes of {}, {}", bytes, describe(reading.tag.key),
                                   is_booked ? "booked" : "in the slack");
    if (const Duration late = clock_.now() - reading.deadline; is_booked && late > 0us)
      text += fmt::format(", {} ms late", late / 1ms);
    if (!shard) text += ": " + shard.error().reason;
    return TraceEvent{reading.is_scrub ? "scrub" : "deviceRead",
                      std::move(text),
                      {.streams = {reading.tag.reader}},
                      {},
                      ports_.now() - began};
  });
}

void ShardReads::end(const Handle& reading, const Result<Bytes>& shard) {
  if (const auto found = by_tag_.find(reading->tag);
      found != by_tag_.end() && found->second == reading)
    by_tag_.erase(found);
  for (const ShardRead::OnRead& waiter : std::exchange(reading->waiters, {})) waiter(shard);
}

}  // namespace nadcast
