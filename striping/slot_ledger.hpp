// How much of each round one disk has promised. A stream comes back to a disk once a lap, so its
// booking is one fixed slot, and the ledger needs no work from round to round (Sarhan and
// Das, 2.1).
#pragma once

#include <map>
#include <vector>

#include "striping/stream_order.hpp"

namespace nadcast {

struct Booking {
  Slot slot;
  Duration cost{};
};

class SlotLedger {
 public:
  // `contingency` is the share of each round that is kept from new viewers.
  SlotLedger(Duration round, double contingency);

  // The most that a single stream can take of a round.
  Duration limit(bool use_contingency) const { return use_contingency ? round_ : newcomer_limit_; }

  bool fits(const Booking& booking, bool use_contingency) const;

  // How many more newcomers of this kind there is room for on average, whatever their slots.
  int64_t room_for(Duration cost, uint32_t period) const;

  // Replaces any booking that the stream has.
  void book(StreamId stream, const Booking& booking);
  void release(StreamId stream);

  Duration booked_in(Round round) const;

 private:
  // The most that is booked in any round of the slot.
  Duration peak_in(Slot slot) const;

  Duration round_;
  Duration newcomer_limit_;
  std::map<StreamId, Booking> bookings_;

  struct Lap {
    std::vector<Duration> by_phase;
    Duration total{};
    size_t streams = 0;
  };
  std::map<uint32_t, Lap> laps_;  // By period: titles may lie on rings of different sizes.
};

}  // namespace nadcast
