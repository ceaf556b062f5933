#include "nad_node/delivery.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

using Outcome = wire::Shard::Outcome;

// Forgetting a unit costs one needless read.
constexpr size_t kMaxSentAhead = 4096;

ReadTag tag_of(const StreamOrder& order, Unit unit) {
  return {raw(order.id()),
          {order.title, kPresentationLevel, unit / order.data_shards,
           static_cast<uint8_t>(unit % order.data_shards)}};
}

bool contains(const std::vector<Unit>& units, Unit unit) {
  return std::ranges::find(units, unit) != units.end();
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

Delivery::Delivery(Ports& ports, const Config& config, const ClusterClock& clock, Drive& drive,
                   StreamTable& streams)
    : ports_(ports),
      config_(config),
      clock_(clock),
      drive_(drive),
      streams_(streams),
      recent_(ports.clock(), config.disk_cache_bytes() - config.interval_cache_bytes()),
      round_timer_(ports.clock()) {}

void Delivery::on_read(const std::string& from, wire::Read::Reader request) {
  const ReadTag tag{request.getReader(), ShardKey::from(request.getKey())};
  const ClusterTime deadline = cluster_time(request.getDeadlineUs());
  if (Stream* stream = request.getAheadOfStream() ? streams_.find(StreamId{tag.reader}) : nullptr)
    return send_ahead(*stream, tag.key.stripe * stream->order.data_shards + tag.key.index,
                      deadline);

  read(tag, deadline, request.getStandIn() ? IoClass::kUrgent : IoClass::kBestEffort,
       [this, from, tag, offset = request.getOffset(),
        length = request.getLength()](const Result<Bytes>& shard) {
         send(from, tag, shard ? part_of(*shard, offset, length) : shard, offset);
       });
}

void Delivery::on_round_orders(wire::RoundOrders::Reader orders) {
  if (!config_.deliveries || std::abs(orders.getRound() - clock_.round()) > 1) return;
  ordered_round_ = orders.getRound();
  for (const auto due : orders.getUnits()) {
    if (Stream* stream = streams_.find(StreamId{due.getStream()})) carry(*stream, due.getUnit());
  }
}

void Delivery::on_committed(StreamId id) {
  if (Stream* stream = config_.deliveries ? streams_.find(id) : nullptr) carry_if_due(*stream);
}

void Delivery::keep_rounds() {
  if (!config_.deliveries || streams_.idle()) return;
  round_timer_.no_later_than(clock_.end_of(clock_.round()), [this] { begin_round(); });
}

Duration Delivery::slack() const {
  const Round round = clock_.round();
  const Duration promised = streams_.ledger().time_booked_in(round + 1);
  // Otherwise a shard that takes more than two rounds could never be read or written.
  if (promised == 0us) return Duration::max();
  return clock_.end_of(round + 1) - promised - ports_.now();
}

void Delivery::report(wire::DiskReport::Builder report) const {
  report.setCacheBytes(streams_.cache().size_bytes() + recent_.size_bytes());
  report.setCacheBytesServed(cache_bytes_served_);
  report.setCacheMisses(cache_misses_);
}

// A disk that was stalled through whole rounds skips them: their readers have long since read
// around it.
void Delivery::begin_round() {
  streams_.expire_reservations(ports_.now());
  if (config_.coordination == Coordination::kUpdates) {
    for (auto& [id, stream] : streams_.streams()) carry_if_due(stream);
  }
  keep_rounds();
  drive_.work();
}

void Delivery::carry_if_due(Stream& stream) {
  if (const std::optional<Unit> unit = stream.order.unit_due(round())) carry(stream, *unit);
}

void Delivery::carry(Stream& stream, Unit unit) {
  if (!clock_.aligned() || std::exchange(stream.last_carried, unit) == unit) return;
  const StreamId id = stream.order.id();
  const bool to_send = !contains(stream.sent_ahead, unit) && !stream.order.destinations.empty();
  std::erase_if(stream.sent_ahead, [&](Unit sent) { return sent <= unit; });

  if (const Bytes kept = streams_.cache().take(id, unit); !kept.empty()) {
    streams_.cache().offer(id, unit, kept, round());
    // A read ahead of the stream may still be waiting for slack, with no booking to go by.
    if (to_send || contains(stream.being_read, unit)) send_kept(stream, unit, kept);
    return;
  }
  const ClusterTime deadline = clock_.to_cluster(clock_.end_of(round()));
  const bool guaranteed = stream.booked && stream.order.books_reads;
  if (stream.booked && !guaranteed) ++cache_misses_;
  if (contains(stream.being_read, unit)) {
    if (guaranteed) drive_.promote(tag_of(stream.order, unit), deadline);
  } else if (to_send || streams_.cache().wants(id, unit, round())) {
    const IoClass unbooked = stream.booked ? IoClass::kUrgent : IoClass::kBestEffort;
    read_for(stream, unit, deadline, guaranteed ? IoClass::kGuaranteed : unbooked, to_send);
  }
}

void Delivery::send_ahead(Stream& stream, Unit unit, ClusterTime deadline) {
  if (stream.last_carried == unit || contains(stream.being_read, unit)) return;
  const Bytes kept = streams_.cache().find(stream.order.id(), unit);
  if (!stream.order.shared && (!kept.empty() || drive_.can_take_read(IoClass::kBestEffort))) {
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
  read(tag, deadline, io_class,
       [=, this, destinations = stream.order.destinations](const Result<Bytes>& shard) {
         Stream* running = streams_.find(StreamId{tag.reader});
         if (running) std::erase(running->being_read, unit);
         if (shard) streams_.cache().offer(StreamId{tag.reader}, unit, *shard, round());
         if (!to_send) return;
         for (const std::string& node : running ? running->order.destinations : destinations)
           send(node, tag, shard);
       });
}

void Delivery::read(const ReadTag& tag, ClusterTime deadline, IoClass io_class, OnShard on_shard) {
  if (const Bytes recent = recent_.find(tag.key); !recent.empty()) {
    cache_bytes_served_ += recent.size();
    return on_shard(recent);
  }
  if (!drive_.can_take_read(io_class))
    return on_shard(fail(Cause::UNAVAILABLE, "the queue is full"));
  const auto on_read = [this, key = tag.key,
                        on_shard = std::move(on_shard)](const Result<Bytes>& shard) {
    if (shard) recent_.insert(key, *shard);
    if (shard || shard.error().cause == Cause::NOT_FOUND) return on_shard(shard);
    ports_.log(fmt::format("shard {} of stripe {} of title {:016x} is unusable: {}", key.index,
                           key.stripe, raw(key.title), shard.error().reason));
    on_shard(fail(Cause::DAMAGED, shard.error().reason));
  };
  drive_.read({tag, deadline, io_class, on_read});
}

void Delivery::send_kept(const Stream& stream, Unit unit, const Bytes& bytes) {
  cache_bytes_served_ += bytes.size();
  for (const std::string& node : stream.order.destinations)
    send(node, tag_of(stream.order, unit), bytes);
}

void Delivery::send(const std::string& to, const ReadTag& tag, const Result<Bytes>& shard,
                    uint32_t offset) {
  Message message;
  auto header = message->initShard();
  tag.key.write_to(header.initKey());
  header.setReader(tag.reader);
  header.setOffset(offset);
  header.setOutcome(outcome_of(shard));
  ports_.send(to, message, shard.value_or(Bytes()));
}

}  // namespace nadcast
