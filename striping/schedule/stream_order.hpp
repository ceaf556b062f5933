// A stream's walk round the ring, and one disk's part in it.
#pragma once

#include <string>

#include "actors/cluster_clock.hpp"
#include "striping/layout.hpp"
#include "striping/schedule/cycle_time.hpp"
#include "striping/schedule/pace.hpp"

namespace nadcast {

// With room for this many more streams, even a crowd will not use up the slack within a segment.
inline constexpr uint32_t kAmpleRoom = 200;

// The rounds r in which a disk works for a stream: r mod period = phase.
struct Slot {
  uint32_t period = 1;
  uint32_t phase = 0;

  bool operator==(const Slot&) const = default;
};

struct Schedule {
  StreamId stream{};
  Unit first_unit = 0;
  Round first_round = 0;
  Pace pace;

  // In a round that it does not read in, the next unit.
  int64_t unit_in(Round round) const { return progress() + pace.read_in(round); }
  Round round_of(Unit unit) const { return pace.round_of(unit - progress()); }

  // Where it would be at an even pace. It is never short of that.
  int64_t assured_unit_in(Round round) const { return unit_in(round) - pace.surplus_in(round); }

  // The slot that it takes on the disk whose lowest unit is given.
  Slot slot_on(Unit lowest_unit, uint32_t ring_size) const {
    return {ring_size, modulo(round_of(lowest_unit), ring_size)};
  }

  // Constant for a stream: the greater it is, the further ahead the stream is in its title.
  int64_t progress() const { return first_unit - pace.read_in(first_round); }

  static Schedule from(wire::StreamSchedule::Reader schedule);
  void write_to(wire::StreamSchedule::Builder schedule) const;
};

// What a follower takes from its leader (Sarhan and Das, section 2).
struct Interval {
  StreamId leader{};
  uint32_t lag = 0;      // In rounds.
  Unit cached_from = 0;  // The follower reads the units before this one from disk: its catchup.
};

// What a stream takes of one disk.
struct Booking {
  Slot slot;
  uint32_t unit_bytes = 0;
  bool reads = true;

  // If not 0, each unit is in memory from so many rounds before its slot.
  uint32_t lag = 0;

  // Time that is kept free for reading around lost disks, in thousandths of a read. A follower
  // needs it too: a lost disk takes its cache along.
  uint32_t headroom = 0;

  // False in the difference between two bookings, which both have it and their share of the link.
  bool keeps_headroom = true;

  // If not 0, it has its slot only in these laps of each cycle.
  Laps laps = 0;
  std::optional<Demand> demand;  // In place of one read of `unit_bytes`.

  bool takes_time() const { return reads || (keeps_headroom && headroom > 0); }

  bool covers(const Booking& other) const {
    return slot == other.slot && laps == other.laps && unit_bytes >= other.unit_bytes &&
           reads >= other.reads && lag >= other.lag && headroom >= other.headroom &&
           demand == other.demand;
  }
};

// A stream as the disks are to carry it.
struct StreamPlan {
  Schedule schedule;
  TitleId title{};
  Unit end_unit = 0;
  uint32_t peak_unit_bytes = 0;
  uint32_t data_shards = 1;
  uint32_t ring_size = 1;
  uint32_t headroom = 0;
  std::optional<Interval> interval;
  bool books_reads = true;
  std::vector<std::string> destinations;
  bool shared = false;
  uint32_t revision = 0;
  std::optional<Demand> demand;  // If it has one, the disks push nothing.

  StreamId id() const { return schedule.stream; }
  Round last_round() const { return schedule.round_of(end_unit - 1); }

  // XORed over a set of streams, this tells whether two actors have the same orders.
  uint64_t digest() const;

  // A disk is known here by the lowest unit of the title that it holds.
  Booking booking_on(Unit lowest_unit) const {
    const Slot slot = schedule.slot_on(lowest_unit, ring_size);
    return {.slot = slot,
            .unit_bytes = peak_unit_bytes,
            .reads = books_reads,
            .lag = interval ? interval->lag : 0,
            .headroom = headroom,
            .laps = schedule.pace.laps == 0 ? Laps{0} : schedule.pace.laps_at(slot.phase),
            .demand = demand};
  }
  static StreamPlan from(wire::StreamOrder::Reader order);
  void write_to(wire::StreamOrder::Builder order, Unit lowest_unit) const;
};

struct StreamOrder : StreamPlan {
  Unit lowest_unit = 0;

  Booking booking() const { return booking_on(lowest_unit); }

  // What this disk reads for the stream in a round, if anything.
  std::optional<Unit> unit_due(Round round) const;

  static StreamOrder from(wire::StreamOrder::Reader order) {
    return {StreamPlan::from(order), order.getLowestUnit()};
  }
};

// XORed over a network node's tickets, this tells whether it and the file manager agree on them.
constexpr uint64_t ticket_digest(TicketId ticket, StreamId stream) {
  return (raw(ticket) | 1) * (raw(stream) << 1 | 1);
}

// Whether any cluster time could have it.
constexpr bool is_a_round(Round round) {
  return round >= 0 && round < Round{1} << 48;
}

// These throw kj::Exception if any schedule or order is out of range.
void check_order(wire::StreamOrder::Reader order);
void check_schedules(wire::Envelope::Reader message);

}  // namespace nadcast
