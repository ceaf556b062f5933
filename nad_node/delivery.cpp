#include "nad_node/delivery.hpp"

namespace nadcast {
namespace {

using Outcome = wire::Shard::Outcome;

// Forgetting a unit costs one needless read.
constexpr size_t kMaxSentAhead = 4096;
constexpr size_t kParityShardsKept = 8;
constexpr Duration kKeepParityFor = 1min;
constexpr Duration kForgetEvery = 2s;

ClusterTime deadline_of(wire::Read::Reader request, const ClusterClock& clock) {
  return std::clamp(cluster_time(request.getDeadlineUs()), ClusterTime(), clock.now() + 24h);
}

Outcome outcome_of(const Result<Bytes>& shard) {
  if (shard) return Outcome::SENT;
  if (shard.error().cause == Cause::NOT_FOUND) return Outcome::MISSING;
  return shard.error().cause == Cause::UNAVAILABLE ? Outcome::BUSY : Outcome::DAMAGED;
}

// Length 0 means all.
Result<Bytes> part_of(const Bytes& shard, uint32_t offset, uint32_t length) {
  if (uint64_t{offset} + length > shard.size()) return fail(Cause::NOT_FOUND, "it is shorter");
  return length == 0 ? shard : shard.slice(offset, length);
}

}  // namespace

Delivery::Delivery(const Parts& parts)
    : ports_(parts.ports),
      settings_(parts.settings),
      clock_(parts.clock),
      drive_(parts.drive),
      reads_(parts.reads),
      streams_(parts.streams),
      outbox_(ports_, settings_, clock_, [this] { return drive_.is_slow(); }),
      recent_(ports_.clock(), settings_.disk_cache_bytes()),
      parity_(ports_.clock(), kParityShardsKept * kMaxShardBytes, kParityShardsKept),
      link_(ports_.clock(), settings_, count_of(settings_.map.all().node_of(ports_.name())->disks),
            [this] { return streams_.ledger().link_bytes_booked(); }) {}

void Delivery::on_read(const std::string& from, wire::Read::Reader request) {
  if (!link_.is_needed() || request.getStandIn() || request.getGuaranteed() ||
      request.getBooking() != 0)
    return serve(from, request);
  // If too many are waiting it is dropped, and its reader asks again.
  const Time deadline = clock_.to_local(deadline_of(request, clock_));
  link_.add(deadline, std::min<uint64_t>(request.getLength(), kMaxShardBytes),
            [this, from, deadline, held = Record<wire::Read>(request)] {
              // Its stream has brought it meanwhile.
              if (held->getAheadOfStream() && ports_.now() > deadline) return false;
              serve(from, *held);
              drive_.work();
              return true;
            });
}

ShardRead Delivery::read_asked_for(wire::Read::Reader request) const {
  ShardRead read{{request.getReader(), ShardKey::from(request.getKey())},
                 deadline_of(request, clock_)};
  const Stream* stream = streams_.find(StreamId{read.tag.reader});
  if (request.getStandIn()) read.io_class = IoClass::kUrgent;
  if (request.getGuaranteed() && stream && stream->booked) read.io_class = IoClass::kGuaranteed;
  return read;
}

void Delivery::serve(const std::string& from, wire::Read::Reader request) {
  ShardRead wanted = read_asked_for(request);
  const ReadTag tag = wanted.tag;
  const ClusterTime deadline = wanted.deadline;
  Stream* stream = streams_.find(StreamId{tag.reader});
  // The news that the viewer has come to this node may still be on its way.
  if (stream && request.getAheadOfStream() &&
      std::ranges::count(stream->order.destinations, from) > 0)
    return send_ahead(*stream, tag.key.stripe * stream->order.data_shards + tag.key.index,
                      deadline);
  if (stream && request.getStandIn()) {
    if (stand_in(*stream, from, tag, deadline) && request.getDegraded()) ++degraded_reads_;
    return;
  }
  degraded_reads_ += request.getDegraded() ? 1 : 0;
  wanted.on_read = [=, this, offset = request.getOffset(),
                    length = request.getLength()](const Result<Bytes>& shard) {
    send(from, tag, shard ? part_of(*shard, offset, length) : shard, {.deadline = deadline},
         offset);
  };
  wanted.booking = StreamId{request.getBooking()};
  wanted.is_bulk = request.getIsBulk();
  read(std::move(wanted));
}

void Delivery::apply(const StreamTable::Changes& changes) {
  streams_.apply(changes, clock_.round());
  parity_.drop_unused_since(streams_.idle() ? Time::max() : ports_.now() - kKeepParityFor);
}

ReadTag Delivery::tag_of(const StreamOrder& order, Unit unit) {
  return {raw(order.id()),
          {order.title, kPresentationLevel, unit / order.data_shards,
           static_cast<uint8_t>(unit % order.data_shards)}};
}

void Delivery::report(wire::DiskReport::Builder report) const {
  report.setCacheBytes(streams_.cache().size_bytes() + recent_.size_bytes());
  report.setCacheBytesServed(cache_bytes_served_);
  report.setCacheMisses(cache_misses_);
  report.setDegradedReads(degraded_reads_);
}

// Each network node of a batch asks, but the stream has headroom for one read.
bool Delivery::stand_in(const Stream& stream, const std::string& from, const ReadTag& tag,
                        ClusterTime deadline) {
  const auto [entry, is_first] = standing_in_.try_emplace({tag.reader, tag.key});
  entry->second.insert(stream.order.destinations.begin(), stream.order.destinations.end());
  entry->second.insert(from);
  if (!is_first) return false;
  const bool is_parity = tag.key.index >= stream.order.data_shards;
  const auto answer_all = [this, tag, deadline, is_parity](const Result<Bytes>& shard) {
    if (shard && is_parity) parity_.insert(tag.key, *shard);
    const auto answered = standing_in_.extract({tag.reader, tag.key});
    for (const std::string& node : answered.mapped()) send(node, tag, shard, {false, deadline});
  };
  const Bytes kept = parity_.find(tag.key);
  kept.empty() ? read({tag, deadline, IoClass::kUrgent, answer_all}) : answer_all(kept);
  return true;
}

void Delivery::send_ahead(Stream& stream, Unit unit, ClusterTime deadline) {
  if (stream.last_carried == unit || stream.is_reading(unit)) return;
  const Bytes kept = streams_.cache().find(stream.order.id(), unit);
  if (!stream.order.shared && (!kept.empty() || reads_.can_take(IoClass::kBestEffort))) {
    if (stream.sent_ahead.size() == kMaxSentAhead) stream.sent_ahead.pop_back();
    stream.sent_ahead.push_back(unit);
  }
  kept.empty() ? read_for(stream, unit, deadline, IoClass::kBestEffort, true)
               : send_kept(stream, unit, kept);
}

void Delivery::read_for(Stream& stream, Unit unit, ClusterTime deadline, IoClass io_class,
                        bool to_send) {
  stream.being_read.push_back(unit);
  const ReadTag tag = tag_of(stream.order, unit);
  // A stream is released in its last round, and may gain viewers before its first.
  auto pass_on = [=, this, schedule = stream.order.schedule,
                  destinations = stream.order.destinations](const Result<Bytes>& shard) {
    Stream* running = streams_.find(StreamId{tag.reader});
    if (running) std::erase(running->being_read, unit);
    if (shard) offer_to_followers(StreamId{tag.reader}, unit, *shard);
    if (shard && settings_.interval_cache_bytes() > 0 && settings_.keep_sent_s > 0) {
      remember(tag.key, *shard);
      forget_later();
    }
    if (!to_send) return;
    for (const std::string& node : running ? running->order.destinations : destinations)
      send(node, tag, shard, turn_of(schedule, unit));
  };
  read({tag, deadline, io_class, std::move(pass_on)});
}

void Delivery::read(ShardRead wanted) {
  if (const Bytes recent = recent_.find(wanted.tag.key); !recent.empty()) {
    cache_bytes_served_ += recent.size();
    return wanted.on_read(recent);
  }
  if (!reads_.can_take(wanted.io_class))
    return wanted.on_read(fail(Cause::UNAVAILABLE, "the queue is full"));
  if (settings_.disk_cache == DiskCache::kLru) {
    wanted.on_read = [this, key = wanted.tag.key,
                      on_read = std::move(wanted.on_read)](const Result<Bytes>& shard) {
      if (shard) remember(key, *shard);
      on_read(shard);
    };
  }
  wanted.is_for_stream = wanted.booking != StreamId{} || streams_.find(StreamId{wanted.tag.reader});
  reads_.read(std::move(wanted));
}

void Delivery::offer_to_followers(StreamId leader, Unit unit, const Bytes& bytes) {
  streams_.cache().offer(leader, unit, bytes, round());
  fit_recent_beside_intervals();
}

void Delivery::remember(const ShardKey& key, const Bytes& shard) {
  fit_recent_beside_intervals();
  recent_.insert(key, shard);
}

void Delivery::fit_recent_beside_intervals() {
  const uint64_t all = settings_.disk_cache_bytes();
  recent_.set_capacity(all - std::min(all, streams_.cache().size_bytes()));
}

void Delivery::forget_later() {
  if (forget_timer_.pending() || recent_.size_bytes() == 0) return;
  forget_timer_.after(kForgetEvery, [this] {
    recent_.drop_unused_since(ports_.now() - from_seconds(settings_.keep_sent_s));
    forget_later();
  });
}

void Delivery::send_kept(const Stream& stream, Unit unit, const Bytes& bytes) {
  cache_bytes_served_ += bytes.size();
  for (const std::string& node : stream.order.destinations)
    send(node, tag_of(stream.order, unit), bytes, turn_of(stream.order.schedule, unit));
}

void Delivery::send(const std::string& to, const ReadTag& tag, const Result<Bytes>& shard,
                    const Outbox::Turn& turn, uint32_t offset) {
  outbox_.post(to, {tag, outcome_of(shard), shard.value_or(Bytes()), offset}, turn);
}

// Double buffering: what one round reads, the link takes from the next on. So it need not follow
// the order of the sweep.
Outbox::Turn Delivery::turn_of(const Schedule& schedule, Unit unit) const {
  const Round due = schedule.round_of(unit);
  const ClusterTime end = clock_.to_cluster(clock_.end_of(std::min(due, round() + kMaxUnits)));
  return {false, end, due <= round() ? end : ClusterTime()};
}

}  // namespace nadcast
