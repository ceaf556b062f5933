#include "nad_node/pushed_delivery.hpp"

namespace nadcast {
namespace {

// With "coordination": "rounds", a disk that has no orders by then goes by its own table.
constexpr Duration kOrdersDueWithin = 20ms;

}  // namespace

void PushedDelivery::on_round_orders(wire::RoundOrders::Reader orders) {
  // Late orders would add reads to a sweep that is under way. The disk goes by its own table then,
  // and does not wait for the next ones.
  if (std::abs(orders.getRound() - clock_.round()) > 1 ||
      ports_.now() > clock_.start_of(orders.getRound()) + kOrdersDueWithin)
    return;
  ordered_round_ = orders.getRound();
  Pacer::Units units;
  for (const auto due : orders.getUnits()) {
    if (const Stream* stream = streams_.find(StreamId{due.getStream()}))
      units[stream->order.id()] = {due.getUnit(), stream->order.peak_unit_bytes};
  }
  serve_paced(std::move(units));
}

void PushedDelivery::apply(const StreamTable::Changes& changes) {
  // The old orders hold for this round's units.
  if (changes.complete) pacer_.hasten_all();
  for (const StreamId id : changes.release) pacer_.hasten(id);
  for (const StreamOrder& order : changes.commit) pacer_.hasten(order.id());
  Delivery::apply(changes);

  // A stream's first round may have begun already. Its sweep has then been planned, and the new
  // read must not go before the others.
  for (const StreamOrder& order : changes.commit) {
    if (const auto unit = order.unit_due(round()))
      serve_due_unit(*streams_.find(order.id()), *unit, round(), IoClass::kUrgent);
  }
}

void PushedDelivery::keep_rounds() {
  if (streams_.idle()) return;
  round_timer_.no_later_than(clock_.end_of(clock_.round()), [this] { begin_round(); });
}

Duration PushedDelivery::slack() const {
  const Round round = clock_.round();
  if (!pacer_.is_idle())
    return clock_.end_of(round) - streams_.ledger().time_booked_in(round) - ports_.now();
  const Duration promised = streams_.ledger().reads_booked_in(round + 1);
  // Otherwise a shard that takes more than two rounds could never be read or written.
  if (promised == 0us) return Duration::max();
  return clock_.end_of(round + 1) - promised - ports_.now();
}

// A disk that was stalled through whole rounds skips them: their readers have long since read
// around it.
void PushedDelivery::begin_round() {
  streams_.expire_reservations(ports_.now(), clock_.round());
  // Streams run on while the file manager is away.
  const bool expects_orders =
      settings_.coordination == Coordination::kRounds && ordered_round_ >= clock_.round() - 1;
  if (expects_orders) {
    orders_timer_.after(kOrdersDueWithin, [this] {
      if (ordered_round_ < clock_.round()) serve_all_due();
    });
    drive_.work();
  } else {
    serve_all_due();
  }
  keep_rounds();
}

void PushedDelivery::serve_all_due() {
  Pacer::Units units;
  for (const auto& [id, stream] : streams_.streams()) {
    if (const std::optional<Unit> unit = stream->order.unit_due(round()))
      units[id] = {*unit, stream->order.peak_unit_bytes};
  }
  serve_paced(std::move(units));
  drive_.work();
}

// Only over time that the round has to spare, twice over, as slices break up the sweep.
void PushedDelivery::serve_paced(Pacer::Units units) {
  pacer_.hasten_all();
  std::erase_if(units, [&](const auto& entry) {
    Stream& stream = *streams_.find(entry.first);
    const bool goes_now = !may_be_paced(stream, entry.second.unit);
    if (goes_now) serve_due_unit(stream, entry.second.unit, round());
    return goes_now;
  });
  paced_round_ = round();
  const Time latest = clock_.end_of(round()) - clock_.round_length() / 4 -
                      2 * streams_.ledger().time_booked_in(round());
  pacer_.start(std::move(units), latest - ports_.now());
}

bool PushedDelivery::may_be_paced(Stream& stream, Unit unit) {
  // These have an order or a pace of their own.
  if (drive_.arm().mechanics() || !drive_.queue().order().allows_slices() || settings_.link_slots ||
      stream.order.demand)
    return false;
  // A new stream's viewer is waiting, and a read that is not booked needs the whole round to fit.
  return stream.order.schedule.first_round < round() &&
         (stream.order.books_reads || !streams_.cache().find(stream.order.id(), unit).empty());
}

void PushedDelivery::serve_due_unit(Stream& stream, Unit unit, Round due, IoClass if_booked) {
  if (!clock_.aligned() || std::exchange(stream.last_carried, unit) == unit) return;
  if (const std::optional<Demand>& demand = stream.order.demand) {
    if (!stream.booked || if_booked != IoClass::kGuaranteed) return;
    // Small shards cost more accesses than their bytes suggest, unless they lie in clusters.
    const Duration time =
        drive_.speed().cluster_bytes > 0 ? Duration(1h) : demand->time_on(drive_.speed());
    const uint32_t thousandths = 1000 + stream.order.headroom;
    drive_.queue().promote_booked(
        stream.order.id(), uint64_t{demand->all_bytes()} * thousandths / 1000,
        time * thousandths / 1000, clock_.to_cluster(clock_.end_of(round())));
    return;
  }
  push(stream, unit, due, if_booked);
}

void PushedDelivery::push(Stream& stream, Unit unit, Round due, IoClass if_booked) {
  const StreamId id = stream.order.id();
  const bool to_send =
      std::ranges::count(stream.sent_ahead, unit) == 0 && !stream.order.destinations.empty();
  std::erase_if(stream.sent_ahead, [&](Unit sent) { return sent <= unit; });

  if (const Bytes kept = streams_.cache().take(id, unit); !kept.empty()) {
    offer_to_followers(id, unit, kept);
    // A read ahead of the stream may still be waiting for slack, with no booking to go by.
    const bool is_awaited = stream.is_reading(unit);
    if (is_awaited && reads_.cancel(tag_of(stream.order, unit)))
      std::erase(stream.being_read, unit);
    if (to_send || is_awaited) send_kept(stream, unit, kept);
    return;
  }
  if (stream.booked && !stream.order.books_reads) return serve_without_cache(stream, unit, to_send);
  read_in_round(stream, unit, due, stream.booked ? if_booked : IoClass::kBestEffort, to_send);
}

// A follower has booked only its headroom. A disk that has lost its cache reads what fits in the
// round, and for the rest is read around like one that is dead.
void PushedDelivery::serve_without_cache(Stream& stream, Unit unit, bool to_send) {
  const bool is_awaited = stream.is_reading(unit);
  if (!to_send && !is_awaited && !streams_.cache().wants(stream.order.id(), unit, round())) return;
  ++cache_misses_;
  if (std::exchange(misses_round_, round()) != round()) misses_in_round_ = 0;
  const Duration needed = streams_.ledger().reads_booked_in(round()) +
                          drive_.speed().time_to_read(stream.order.peak_unit_bytes) *
                              static_cast<int64_t>(stand_ins_queued() + misses_in_round_ + 1);
  if (needed <= clock_.end_of(round()) - ports_.now()) {
    ++misses_in_round_;
    return read_in_round(stream, unit, round(), IoClass::kUrgent, to_send);
  }
  if (!to_send && !is_awaited) return;
  for (const std::string& node : stream.order.destinations)
    send(node, tag_of(stream.order, unit), fail(Cause::UNAVAILABLE, "there is no time for it"));
}

void PushedDelivery::read_in_round(Stream& stream, Unit unit, Round due, IoClass io_class,
                                   bool to_send) {
  const ClusterTime deadline = clock_.to_cluster(clock_.end_of(due));
  if (stream.is_reading(unit)) {
    reads_.promote(tag_of(stream.order, unit), io_class, deadline);
  } else if (to_send || streams_.cache().wants(stream.order.id(), unit, round())) {
    read_for(stream, unit, deadline, io_class, to_send);
  }
}

}  // namespace nadcast
