#include "striping/stream_order.hpp"

#include <kj/debug.h>

namespace nadcast {

uint64_t Schedule::digest() const {
  // Multiplying by the random id keeps two streams' equal moves from cancelling out.
  return (raw(stream) | 1) *
         (static_cast<uint64_t>(first_round) << 33 | uint64_t{first_unit} << 1 | 1);
}

Schedule Schedule::from(wire::StreamSchedule::Reader schedule) {
  return {StreamId{schedule.getStream()}, schedule.getFirstUnit(), schedule.getFirstRound()};
}

void Schedule::write_to(wire::StreamSchedule::Builder schedule) const {
  schedule.setStream(raw(stream));
  schedule.setFirstUnit(first_unit);
  schedule.setFirstRound(first_round);
}

std::optional<Unit> StreamOrder::unit_due(Round round) const {
  const int64_t unit = schedule.unit_in(round);
  if (round < schedule.first_round || unit >= end_unit || unit % ring_size != lowest_unit)
    return {};
  return static_cast<Unit>(unit);
}

StreamOrder StreamOrder::from(wire::StreamOrder::Reader order) {
  const bool sound = order.getDataShards() > 0 && order.getLowestUnit() < order.getRingSize() &&
                     order.getRingSize() <= kMaxRingSize;
  KJ_REQUIRE(sound, "a stream order is out of range");
  return {Schedule::from(order.getSchedule()),
          TitleId{order.getTitle()},
          order.getDestination(),
          order.getEndUnit(),
          order.getPeakUnitBytes(),
          order.getDataShards(),
          order.getRingSize(),
          order.getLowestUnit()};
}

void StreamOrder::write_to(wire::StreamOrder::Builder order) const {
  schedule.write_to(order.initSchedule());
  order.setTitle(raw(title));
  order.setDestination(destination);
  order.setEndUnit(end_unit);
  order.setPeakUnitBytes(peak_unit_bytes);
  order.setDataShards(static_cast<uint8_t>(data_shards));
  order.setRingSize(ring_size);
  order.setLowestUnit(lowest_unit);
}

}  // namespace nadcast
