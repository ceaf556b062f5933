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
  const int64_t rest = value % period;
  return static_cast<uint32_t>(rest < 0 ? rest + period : rest);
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

  // Constant for a stream: the greater it is, the further ahead the stream is in its title.
  int64_t progress() const { return unit_in(0); }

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

  // False in the difference between two bookings that both have it.
  bool keeps_headroom = true;

  bool takes_time() const { return reads || (keeps_headroom && headroom > 0); }

  bool covers(const Booking& other) const {
    return slot == other.slot && unit_bytes >= other.unit_bytes && reads >= other.reads &&
           lag >= other.lag && headroom >= other.headroom;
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

  StreamId id() const { return schedule.stream; }
  Round last_round() const { return schedule.round_of(end_unit) - 1; }

  // XORed over a set of streams, this tells whether two actors have the same orders.
  uint64_t digest() const;

  // A disk is known here by the lowest unit of the title that it holds.
  Booking booking_on(Unit lowest_unit) const {
    return {schedule.slot_on(lowest_unit, ring_size), peak_unit_bytes, books_reads,
            interval ? interval->lag : 0, headroom};
  }
  void write_to(wire::StreamOrder::Builder order, Unit lowest_unit) const;
};

struct StreamOrder : StreamPlan {
  Unit lowest_unit = 0;

  Booking booking() const { return booking_on(lowest_unit); }

  // What this disk reads for the stream in a round, if anything.
  std::optional<Unit> unit_due(Round round) const;

  // Throws kj::Exception if the order makes no sense.
  static StreamOrder from(wire::StreamOrder::Reader order);
};

}  // namespace nadcast
