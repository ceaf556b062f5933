#include "striping/schedule/stream_order.hpp"

#include <kj/debug.h>

#include <set>

namespace nadcast {

namespace {

void check(wire::StreamSchedule::Reader schedule) {
  KJ_REQUIRE(schedule.getLaps() >> kLapsPerCycle == 0 && schedule.getLapRounds() <= kMaxRingSize &&
                 is_a_round(schedule.getOrigin()) && is_a_round(schedule.getFirstRound()),
             "a schedule is out of range");
}

void check(capnp::List<wire::StreamOrder>::Reader orders) {
  for (const auto order : orders) check_order(order);
}

}  // namespace

void check_order(wire::StreamOrder::Reader order) {
  KJ_REQUIRE(order.getDataShards() > 0 && order.getLowestUnit() < order.getRingSize() &&
                 order.getRingSize() <= kMaxRingSize && order.getLag() < order.getEndUnit(),
             "a stream order is out of range");
  check(order.getSchedule());
}

void check_schedules(wire::Envelope::Reader message) {
  if (message.isStreamAdmitted()) check(message.getStreamAdmitted().getSchedule());
  if (message.isJumpStream()) check(message.getJumpStream().getSchedule());
  if (message.isInventory()) check(message.getInventory().getStreams());
  if (message.isSettle()) check(message.getSettle().getChanges().getCommit());
  if (!message.isReserve()) return;
  check(message.getReserve().getEarlier().getCommit());
  for (const auto transaction : message.getReserve().getTransactions()) {
    check(transaction.getOrders());
    std::set<uint64_t> streams;
    for (const auto order : transaction.getOrders())
      KJ_REQUIRE(streams.insert(order.getSchedule().getStream()).second,
                 "a transaction changes a stream twice");
  }
}

Schedule Schedule::from(wire::StreamSchedule::Reader schedule) {
  const Pace pace{schedule.getLaps(), std::max(schedule.getLapRounds(), 1U), schedule.getOrigin()};
  return {StreamId{schedule.getStream()}, schedule.getFirstUnit(), schedule.getFirstRound(), pace};
}

void Schedule::write_to(wire::StreamSchedule::Builder schedule) const {
  schedule.setStream(raw(stream));
  schedule.setFirstUnit(first_unit);
  schedule.setFirstRound(first_round);
  if (pace.laps == 0) return;
  schedule.setLaps(pace.laps);
  schedule.setLapRounds(pace.lap_rounds);
  schedule.setOrigin(pace.origin);
}

uint64_t StreamPlan::digest() const {
  // Multiplying by the random id keeps two streams' changes from cancelling out.
  return (raw(id()) | 1) * (uint64_t{revision} << 1 | 1);
}

void StreamPlan::write_to(wire::StreamOrder::Builder order, Unit lowest_unit) const {
  schedule.write_to(order.initSchedule());
  order.setTitle(raw(title));
  if (!destinations.empty())
    write_texts(order.initDestinations(count_of(destinations)), destinations);
  order.setEndUnit(end_unit);
  order.setPeakUnitBytes(peak_unit_bytes);
  order.setDataShards(static_cast<uint8_t>(data_shards));
  order.setRingSize(ring_size);
  order.setHeadroom(static_cast<uint16_t>(headroom));
  order.setLowestUnit(lowest_unit);
  order.setRevision(revision);
  order.setShared(shared);
  order.setBooksReads(books_reads);
  if (demand) demand->write_to(order.initDemand());
  if (!interval) return;
  order.setLeader(raw(interval->leader));
  order.setLag(interval->lag);
  order.setCachedFrom(interval->cached_from);
}

std::optional<Unit> StreamOrder::unit_due(Round round) const {
  const int64_t unit = schedule.unit_in(round);
  if (round < schedule.first_round || unit >= end_unit || unit % ring_size != lowest_unit ||
      !schedule.pace.reads_in(round))
    return {};
  return static_cast<Unit>(unit);
}

StreamPlan StreamPlan::from(wire::StreamOrder::Reader order) {
  StreamPlan read{.schedule = Schedule::from(order.getSchedule()),
                  .title = TitleId{order.getTitle()},
                  .end_unit = order.getEndUnit(),
                  .peak_unit_bytes = order.getPeakUnitBytes(),
                  .data_shards = order.getDataShards(),
                  .ring_size = order.getRingSize(),
                  .headroom = order.getHeadroom(),
                  .books_reads = order.getBooksReads(),
                  .shared = order.getShared(),
                  .revision = order.getRevision()};
  for (const auto node : order.getDestinations()) read.destinations.emplace_back(node);
  if (order.hasDemand()) read.demand = Demand::from(order.getDemand());
  if (order.getLeader() != 0)
    read.interval = {StreamId{order.getLeader()}, order.getLag(), order.getCachedFrom()};
  return read;
}

}  // namespace nadcast
