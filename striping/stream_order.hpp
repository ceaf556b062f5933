// A stream's walk round the ring, and one disk's part in it.
#pragma once

#include <string>

#include "actors/cluster_clock.hpp"
#include "striping/layout.hpp"

namespace nadcast {

// The rounds r in which a disk works for a stream: r mod period = phase.
struct Slot {
  uint32_t period = 1;
  uint32_t phase = 0;

  bool operator==(const Slot&) const = default;
};

// Never negative, unlike %.
constexpr uint32_t modulo(int64_t value, uint32_t period) {
  return static_cast<uint32_t>((value % period + period) % period);
}

struct Schedule {
  StreamId stream{};
  Unit first_unit = 0;
  Round first_round = 0;

  int64_t unit_in(Round round) const { return first_unit + (round - first_round); }
  Round round_of(Unit unit) const { return first_round + (int64_t{unit} - first_unit); }

  // The slot that it takes on the disk whose lowest unit is given.
  Slot slot_on(Unit lowest_unit, uint32_t ring_size) const {
    return {ring_size, modulo(round_of(lowest_unit), ring_size)};
  }

  // XORed over a set of streams, this tells whether two actors know the same set.
  uint64_t digest() const;

  static Schedule from(wire::StreamSchedule::Reader schedule);
  void write_to(wire::StreamSchedule::Builder schedule) const;
};

struct StreamOrder {
  Schedule schedule;
  TitleId title{};
  std::string destination;
  Unit end_unit = 0;
  uint32_t peak_unit_bytes = 0;
  uint32_t data_shards = 1;
  uint32_t ring_size = 1;
  Unit lowest_unit = 0;

  Slot slot() const { return schedule.slot_on(lowest_unit, ring_size); }

  // What this disk reads for the stream in a round, if anything.
  std::optional<Unit> unit_due(Round round) const;

  // Throws kj::Exception if the order makes no sense.
  static StreamOrder from(wire::StreamOrder::Reader order);
  void write_to(wire::StreamOrder::Builder order) const;
};

}  // namespace nadcast
