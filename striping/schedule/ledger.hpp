// How much of its time, cache and link one disk has promised. A stream comes back to a disk once a
// lap, so its booking is fixed, and the ledger needs no work from round to round (Sarhan and
// Das, 2.1).
#pragma once

#include <span>

#include "actors/device.hpp"
#include "config/settings.hpp"
#include "striping/schedule/round_totals.hpp"

namespace nadcast {

// One stream's part in a transaction.
struct Rebooking {
  std::optional<Booking> before;
  Booking after;

  // What each adds to the other. A slot that the stream keeps is in neither.
  Booking gain() const;
  Booking loss() const;
};

// How a newcomer would find a disk, counted in streams and units of its own size.
struct Outlook {
  int64_t room = 0;       // In the slot that it would take.
  int64_t capacity = 0;   // Of an empty round.
  double booked = 0;      // In the mean round.
  double free_units = 0;  // In the cache, in the mean round.

  double mean_room() const { return std::max(static_cast<double>(capacity) - booked, 0.0); }
};

class Ledger {
 public:
  // So many disks share their node's link.
  Ledger(const LedgerSettings& settings, DeviceSpeed speed, uint32_t disks_on_link = 1);

  // Without contingency, a share of each round is kept from the stream.
  bool fits(const Booking& booking, bool use_contingency) const;

  // Whether all would fit together, each in the place of what it had before.
  bool fits(std::span<const Rebooking> changes, bool use_contingency);

  void book(const Booking& booking);
  void release(const Booking& booking);

  // With and without the headroom.
  Duration time_booked_in(Round round) const { return Duration(time_.in(round)); }
  Duration reads_booked_in(Round round) const {
    return Duration(time_.in(round)-headroom_.in(round));
  }
  uint64_t cache_booked_in(Round round) const { return cache_.in(round); }
  // In the mean round, with the headroom.
  double link_bytes_booked() const { return link_.mean(); }
  Duration most_time_booked() const { return Duration(time_.peak()); }
  uint64_t most_cache_booked() const { return cache_.peak(); }

  Outlook outlook(const Booking& newcomer) const;

  // Of the time that newcomers may have, in the mean round.
  double booked_share() const {
    return time_.mean() / static_cast<double>(newcomer_limit_.count());
  }

 private:
  bool add(const Booking& booking, int sign);
  int64_t link_limit(bool use_contingency) const;
  Charge link_charge(const Booking& booking) const;
  Charge time_charge(const Booking& booking) const;
  Charge headroom_charge(const Booking& booking) const;
  Duration read_time(const Booking& booking) const;
  Charge cache_charge(const Booking& booking) const;
  bool mean_has_room(const Charge& charge) const;

  DeviceSpeed speed_;
  std::optional<Duration> fixed_cost_;
  bool limits_time_;  // Or else "viewer_cap" is all that does.
  Duration round_;    // Less the moves from zone to zone.
  Duration newcomer_limit_;
  int64_t link_bytes_;  // In a round; 0 is no limit.
  int64_t cache_bytes_;
  CacheCharge cache_charge_;
  RoundTotals time_;
  RoundTotals headroom_;  // Part of time_.
  RoundTotals cache_;
  RoundTotals link_;
};

}  // namespace nadcast
