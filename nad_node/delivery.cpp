#include "nad_node/delivery.hpp"

namespace nadcast {
namespace {

using Outcome = wire::Shard::Outcome;

// Forgetting a unit costs one needless read.
constexpr size_t kMaxSentAhead = 4096;
constexpr size_t kParityShardsKept = 8;
constexpr Duration kKeepParityFor = 1min;

// With "coordination": "rounds", until the disk goes by its own table.
constexpr Duration kOrdersDueWithin = 20ms;

ReadTag tag_of(const StreamOrder& order, Unit unit) {
  return {raw(order.id()),
          {order.title, kPresentationLevel, unit / order.data_shards,
           static_cast<uint8_t>(unit % order.data_shards)}};
}

ClusterTime deadline_of(wire::Read::Reader request, const ClusterClock& clock) {
  return std::clamp(cluster_time(request.getDeadlineUs()), ClusterTime(), clock.now() + 24h);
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
                   ShardReads& reads, StreamTable& streams)
    : ports_(ports),
      config_(config),
      clock_(clock),
      drive_(drive),
      reads_(reads),
      streams_(streams),
      recent_(ports.clock(), config.disk_cache_bytes() - config.interval_cache_bytes()),
      parity_(ports.clock(), kParityShardsKept * kMaxShardBytes, kParityShardsKept),
      link_(ports.clock(), config, Switch(config).input_of(ports.name())->disks,
            [&streams] { return streams.ledger().link_bytes_booked(); }),
      outbox_(ports, config, clock, [&drive] { return drive.is_slow(); }),
      pacer_(
          ports.clock(),
          [this](StreamId id, Unit unit) { carry(*streams_.find(id), unit, paced_round_); },
          [this] { drive_.work(); }),
      round_timer_(ports.clock()),
      orders_timer_(ports.clock()) {}

void Delivery::on_read(const std::string& from, wire::Read::Reader request) {
  if (!link_.is_needed() || request.getStandIn() || request.getGuaranteed() ||
      request.getBooking() != 0)
    return serve(from, request);
  // A malformed key is to throw here, where the host expects it, and not in a timer.
  ShardKey::from(request.getKey());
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

void Delivery::serve(const std::string& from, wire::Read::Reader request) {
  const ReadTag tag{request.getReader(), ShardKey::from(request.getKey())};
  const ClusterTime deadline = deadline_of(request, clock_);
  Stream* stream = streams_.find(StreamId{tag.reader});
  IoClass io_class = request.getStandIn() ? IoClass::kUrgent : IoClass::kBestEffort;
  if (request.getGuaranteed() && stream && stream->booked) io_class = IoClass::kGuaranteed;
  if (config_.rehearse && request.getRehearsedBytes() > 0) {
    const auto bytes = std::min<uint32_t>(request.getRehearsedBytes(), kMaxShardBytes);
    return rehearse_read(from, {tag, deadline, io_class, nullptr, stream != nullptr, bytes});
  }
  if (stream && request.getAheadOfStream())
    return send_ahead(*stream, tag.key.stripe * stream->order.data_shards + tag.key.index,
                      deadline);
  if (stream && request.getStandIn()) {
    if (stand_in(*stream, from, tag, deadline) && request.getDegraded()) ++degraded_reads_;
    return;
  }
  degraded_reads_ += request.getDegraded() ? 1 : 0;
  auto answer = [=, this, offset = request.getOffset(),
                 length = request.getLength()](const Result<Bytes>& shard) {
    send(from, tag, shard ? part_of(*shard, offset, length) : shard, {.deadline = deadline},
         offset);
  };
  read({.tag = tag,
        .deadline = deadline,
        .io_class = io_class,
        .on_read = std::move(answer),
        .booking = StreamId{request.getBooking()},
        .is_bulk = request.getIsBulk()});
}

void Delivery::on_ask_bid(const std::string& from, wire::AskBid::Reader ask) {
  const DeviceSpeed speed = drive_.speed();
  const ClusterTime deadline =
      std::clamp(cluster_time(ask.getDeadlineUs()), clock_.now() - 1h, clock_.now() + 1h);
  const MidPoint place =
      drive_.queue().place_for(speed.time_to_read(ask.getBytes()), deadline, clock_.now());
  Message message;
  auto bid = message->initBid();
  bid.setKey(ask.getKey());
  bid.setReader(ask.getReader());
  bid.setBacklogUs(speed.time_to_transfer(drive_.queue().guaranteed_bytes()).count());
  bid.setGapUs(place.gap.count());
  bid.setDeadlineUs(microseconds(place.deadline));
  ports_.send(from, message);
}

void Delivery::on_round_orders(wire::RoundOrders::Reader orders) {
  if (!keeps_rounds() || std::abs(orders.getRound() - clock_.round()) > 1) return;
  ordered_round_ = orders.getRound();
  Pacer::Units units;
  for (const auto due : orders.getUnits()) {
    if (const Stream* stream = streams_.find(StreamId{due.getStream()}))
      units[stream->order.id()] = {due.getUnit(), stream->order.peak_unit_bytes};
  }
  carry_paced(std::move(units));
}

void Delivery::apply(const StreamTable::Changes& changes) {
  // The old orders hold for this round's units.
  if (changes.complete) pacer_.hasten_all();
  for (const StreamId id : changes.release) pacer_.hasten(id);
  for (const StreamOrder& order : changes.commit) pacer_.hasten(order.id());
  streams_.apply(changes, clock_.round());
  parity_.drop_unused_since(streams_.idle() ? Time::max() : ports_.now() - kKeepParityFor);
  if (!keeps_rounds()) return;

  // A stream's first round may have begun already. Its sweep has then been planned, and the new
  // read must not go before the others.
  for (const StreamOrder& order : changes.commit) {
    if (const auto unit = order.unit_due(round()))
      carry(*streams_.find(order.id()), *unit, round(), IoClass::kUrgent);
  }
}

void Delivery::keep_rounds() {
  if (!keeps_rounds() || streams_.idle()) return;
  round_timer_.no_later_than(clock_.end_of(clock_.round()), [this] { begin_round(); });
}

Duration Delivery::slack() const {
  // Those reads are queued well before they are due, and keep to no slots.
  if (config_.chooses_sources()) return Duration::max();
  const Round round = clock_.round();
  if (!pacer_.is_idle())
    return clock_.end_of(round) - streams_.ledger().time_booked_in(round) - ports_.now();
  const Duration promised = streams_.ledger().reads_booked_in(round + 1);
  // Otherwise a shard that takes more than two rounds could never be read or written.
  if (promised == 0us) return Duration::max();
  return clock_.end_of(round + 1) - promised - ports_.now();
}

void Delivery::report(wire::DiskReport::Builder report) const {
  report.setCacheBytes(streams_.cache().size_bytes() + recent_.size_bytes());
  report.setCacheBytesServed(cache_bytes_served_);
  report.setCacheMisses(cache_misses_);
  report.setDegradedReads(degraded_reads_);
}

// A disk that was stalled through whole rounds skips them: their readers have long since read
// around it.
void Delivery::begin_round() {
  streams_.expire_reservations(ports_.now(), clock_.round());
  // Streams run on while the file manager is away.
  const bool expects_orders =
      config_.coordination == Coordination::kRounds && ordered_round_ >= clock_.round() - 1;
  if (expects_orders) {
    orders_timer_.after(kOrdersDueWithin, [this] {
      if (ordered_round_ < clock_.round()) carry_all_due();
    });
    drive_.work();
  } else {
    carry_all_due();
  }
  keep_rounds();
}

void Delivery::carry_all_due() {
  Pacer::Units units;
  for (const auto& [id, stream] : streams_.streams()) {
    if (const std::optional<Unit> unit = stream.order.unit_due(round()))
      units[id] = {*unit, stream.order.peak_unit_bytes};
  }
  carry_paced(std::move(units));
  drive_.work();
}

// Only over time that the round has to spare, twice over, as slices break up the sweep.
void Delivery::carry_paced(Pacer::Units units) {
  pacer_.hasten_all();
  std::erase_if(units, [&](const auto& entry) {
    Stream& stream = *streams_.find(entry.first);
    const bool goes_now = !may_be_paced(stream, entry.second.unit);
    if (goes_now) carry(stream, entry.second.unit, round());
    return goes_now;
  });
  paced_round_ = round();
  const Time latest = clock_.end_of(round()) - clock_.round_length() / 4 -
                      2 * streams_.ledger().time_booked_in(round());
  pacer_.start(std::move(units), latest - ports_.now());
}

bool Delivery::may_be_paced(Stream& stream, Unit unit) {
  // These have an order or a pace of their own.
  if (drive_.arm().mechanics() || config_.disk_order != DiskOrder::kSweep || config_.link_slots ||
      config_.rehearse || stream.order.demand)
    return false;
  // A new stream's viewer is waiting, and a read that is not booked needs the whole round to fit.
  return stream.order.schedule.first_round < round() &&
         (stream.order.books_reads || !streams_.cache().find(stream.order.id(), unit).empty());
}

void Delivery::carry(Stream& stream, Unit unit, Round due, IoClass if_booked) {
  if (!clock_.aligned() || std::exchange(stream.last_carried, unit) == unit) return;
  if (const std::optional<Demand>& demand = stream.order.demand) {
    if (stream.booked && if_booked == IoClass::kGuaranteed)
      drive_.queue().honour(stream.order.id(),
                            uint64_t{demand->all_bytes()} * (1000 + stream.order.headroom) / 1000,
                            clock_.to_cluster(clock_.end_of(round())));
    return;
  }
  if (config_.rehearse) return rehearse(stream, unit);
  const StreamId id = stream.order.id();
  const bool to_send = !contains(stream.sent_ahead, unit) && !stream.order.destinations.empty();
  std::erase_if(stream.sent_ahead, [&](Unit sent) { return sent <= unit; });

  if (const Bytes kept = streams_.cache().take(id, unit); !kept.empty()) {
    streams_.cache().offer(id, unit, kept, round());
    // A read ahead of the stream may still be waiting for slack, with no booking to go by.
    const bool is_awaited = contains(stream.being_read, unit);
    if (is_awaited && reads_.cancel(tag_of(stream.order, unit)))
      std::erase(stream.being_read, unit);
    if (to_send || is_awaited) send_kept(stream, unit, kept);
    return;
  }
  if (stream.booked && !stream.order.books_reads) return carry_without_cache(stream, unit, to_send);
  read_in_round(stream, unit, due, stream.booked ? if_booked : IoClass::kBestEffort, to_send);
}

// A follower has booked only its headroom. A disk that has lost its cache reads what fits in the
// round, and for the rest is read around like one that is dead.
void Delivery::carry_without_cache(Stream& stream, Unit unit, bool to_send) {
  const bool is_awaited = contains(stream.being_read, unit);
  if (!to_send && !is_awaited && !streams_.cache().wants(stream.order.id(), unit, round())) return;
  ++cache_misses_;
  if (std::exchange(misses_round_, round()) != round()) misses_in_round_ = 0;
  const Duration needed = streams_.ledger().reads_booked_in(round()) +
                          drive_.speed().time_to_read(stream.order.peak_unit_bytes) *
                              static_cast<int64_t>(standing_in_.size() + misses_in_round_ + 1);
  if (needed <= clock_.end_of(round()) - ports_.now()) {
    ++misses_in_round_;
    return read_in_round(stream, unit, round(), IoClass::kUrgent, to_send);
  }
  if (!to_send && !is_awaited) return;
  for (const std::string& node : stream.order.destinations)
    send(node, tag_of(stream.order, unit), fail(Cause::UNAVAILABLE, "there is no time for it"));
}

void Delivery::read_in_round(Stream& stream, Unit unit, Round due, IoClass io_class, bool to_send) {
  const ClusterTime deadline = clock_.to_cluster(clock_.end_of(due));
  if (contains(stream.being_read, unit)) {
    reads_.promote(tag_of(stream.order, unit), io_class, deadline);
  } else if (to_send || streams_.cache().wants(stream.order.id(), unit, round())) {
    read_for(stream, unit, deadline, io_class, to_send);
  }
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
  if (stream.last_carried == unit || contains(stream.being_read, unit)) return;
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
    if (shard) streams_.cache().offer(StreamId{tag.reader}, unit, *shard, round());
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
  wanted.on_read = [this, key = wanted.tag.key,
                    on_read = std::move(wanted.on_read)](const Result<Bytes>& shard) {
    if (shard) recent_.insert(key, *shard);
    on_read(shard);
  };
  wanted.is_for_stream = wanted.booking != StreamId{} || streams_.find(StreamId{wanted.tag.reader});
  reads_.read(std::move(wanted));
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

void Delivery::rehearse(const Stream& stream, Unit unit) {
  const StreamOrder& order = stream.order;
  for (const std::string& node : order.destinations) {
    outbox_.post(node, {.tag = tag_of(order, unit), .rehearsed_bytes = order.peak_unit_bytes},
                 turn_of(order.schedule, unit));
  }
}

void Delivery::rehearse_read(const std::string& from, const ShardRead& read) {
  ShardRead answered = read;
  answered.on_read = [this, from, tag = read.tag,
                      bytes = read.rehearsed_bytes](const Result<Bytes>& shard) {
    outbox_.post(
        from, {.tag = tag, .outcome = outcome_of(shard), .rehearsed_bytes = shard ? bytes : 0}, {});
  };
  if (reads_.can_take(read.io_class)) reads_.read(std::move(answered));
}

// Double buffering: what one round reads, the link takes from the next on. So it need not follow
// the order of the sweep.
Outbox::Turn Delivery::turn_of(const Schedule& schedule, Unit unit) const {
  const Round due = schedule.round_of(unit);
  const ClusterTime end = clock_.to_cluster(clock_.end_of(std::min(due, round() + kMaxUnits)));
  return {false, end, due <= round() ? end : ClusterTime()};
}

}  // namespace nadcast
