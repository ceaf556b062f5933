#include "striping/schedule/ledger.hpp"

namespace nadcast {
namespace {

constexpr int64_t kWholeRead = 1000;

// Equation 7 of Rangaswami and others limits a round's bytes, just as a link does.
uint64_t bytes_per_round(const LedgerSettings& settings, uint32_t disks_on_link) {
  const uint64_t by_link = settings.link_bytes_per_round() / disks_on_link;
  const auto by_memory = static_cast<uint64_t>(settings.disk_buffer_mb * kMiB / 2);
  return by_link == 0 || by_memory == 0 ? by_link + by_memory : std::min(by_link, by_memory);
}

// What `booking` takes that `other` does not. They share only a read of one size in one slot.
Booking beyond(Booking booking, const std::optional<Booking>& other) {
  if (!other || other->slot != booking.slot || other->unit_bytes != booking.unit_bytes ||
      other->laps != booking.laps || other->demand != booking.demand)
    return booking;
  booking.reads = booking.reads && !other->reads;
  if (booking.headroom == other->headroom) booking.keeps_headroom = false;
  return booking;
}

}  // namespace

Booking Rebooking::gain() const {
  return beyond(after, before);
}

Booking Rebooking::loss() const {
  return beyond(before.value_or(Booking{.reads = false}), after);
}

Ledger::Ledger(const LedgerSettings& settings, DeviceSpeed speed, uint32_t disks_on_link)
    : speed_(speed),
      limits_time_(settings.viewer_cap == 0),
      round_(std::max(settings.round() - speed.cycle_overhead, settings.round() / 10)),
      newcomer_limit_(std::chrono::round<Duration>(round_ * (1 - settings.contingency))),
      link_bytes_(static_cast<int64_t>(bytes_per_round(settings, disks_on_link))),
      cache_bytes_(static_cast<int64_t>(settings.interval_cache_bytes())),
      cache_charge_(settings.cache_charge) {
  if (settings.disk_streams > 0) fixed_cost_ = newcomer_limit_ / settings.disk_streams;
}

bool Ledger::fits(const Booking& booking, bool use_contingency) const {
  if (limits_time_ && booking.takes_time()) {
    const Charge time = time_charge(booking);
    if (!time_.fits(time, (use_contingency ? round_ : newcomer_limit_).count())) return false;
    if (!use_contingency && !mean_has_room(time)) return false;
  }
  if (link_bytes_ > 0 && !link_.fits(link_charge(booking), link_limit(use_contingency)))
    return false;
  return booking.lag == 0 || cache_.fits(cache_charge(booking), cache_bytes_);
}

bool Ledger::fits(std::span<const Rebooking> changes, bool use_contingency) {
  if (changes.size() == 1 && !changes[0].before) return fits(changes[0].after, use_contingency);
  for (const Rebooking& change : changes) add(change.loss(), -1);
  size_t fitted = 0;
  while (fitted < changes.size() && fits(changes[fitted].gain(), use_contingency))
    book(changes[fitted++].gain());

  for (const Rebooking& change : changes) book(change.loss());
  for (const Rebooking& change : changes.first(fitted)) release(change.gain());
  return fitted == changes.size();
}

void Ledger::book(const Booking& booking) {
  add(booking, +1);
}

void Ledger::release(const Booking& booking) {
  const bool was_booked = add(booking, -1);
  assert(was_booked);
}

Outlook Ledger::outlook(const Booking& newcomer) const {
  const Charge time = time_charge(newcomer);
  const int64_t room = time_.room_for(time, newcomer_limit_.count());
  Outlook outlook{
      mean_has_room(time) ? room : 0, newcomer_limit_.count() / time.amount,
      time_.mean() / static_cast<double>(time.amount),
      (static_cast<double>(cache_bytes_) - cache_.mean()) / std::max(newcomer.unit_bytes, 1U)};
  if (!limits_time_) {
    outlook.room = std::max<int64_t>(outlook.room, 1);
    outlook.capacity = std::max<int64_t>(outlook.capacity, 1);
  }
  if (const Charge link = link_charge(newcomer); link_bytes_ > 0 && link.amount > 0) {
    outlook.room = std::min(outlook.room, link_.room_for(link, link_limit(false)));
    outlook.capacity = std::min(outlook.capacity, link_limit(false) / link.amount);
  }
  return outlook;
}

bool Ledger::add(const Booking& booking, int sign) {
  bool is_sound = !booking.takes_time() || time_.add(time_charge(booking), sign);
  if (booking.headroom > 0) is_sound &= headroom_.add(headroom_charge(booking), sign);
  if (booking.lag > 0) is_sound &= cache_.add(cache_charge(booking), sign);
  if (link_bytes_ > 0) is_sound &= link_.add(link_charge(booking), sign);
  return is_sound;
}

int64_t Ledger::link_limit(bool use_contingency) const {
  return use_contingency ? link_bytes_ : link_bytes_ * newcomer_limit_.count() / round_.count();
}

// A unit from the cache takes the link like any other.
Charge Ledger::link_charge(const Booking& booking) const {
  const int64_t bytes = booking.keeps_headroom ? booking.unit_bytes : 0;
  return {booking.slot, 1, bytes * (kWholeRead + booking.headroom) / kWholeRead, booking.laps};
}

Charge Ledger::time_charge(const Booking& booking) const {
  const int64_t headroom = booking.headroom > 0 ? headroom_charge(booking).amount : 0;
  return {booking.slot, 1, (booking.reads ? read_time(booking).count() : 0) + headroom,
          booking.laps};
}

Charge Ledger::headroom_charge(const Booking& booking) const {
  const int64_t share = booking.keeps_headroom ? booking.headroom : 0;
  return {booking.slot, 1, read_time(booking).count() * share / kWholeRead, booking.laps};
}

// A fixed number of streams is that many with their headroom.
Duration Ledger::read_time(const Booking& booking) const {
  if (fixed_cost_)
    return std::max(*fixed_cost_ * kWholeRead / (kWholeRead + booking.headroom), 1us);
  return std::max(
      booking.demand ? booking.demand->time_on(speed_) : speed_.time_to_read(booking.unit_bytes),
      1us);
}

// A unit is in memory from its leader's round to its follower's, both included.
Charge Ledger::cache_charge(const Booking& booking) const {
  const uint32_t rounds = booking.lag + 1;
  if (cache_charge_ == CacheCharge::kExact) return {booking.slot, rounds, booking.unit_bytes};
  const uint32_t lap = booking.slot.period;
  const int64_t units = (rounds + lap - 1) / lap;
  return {booking.slot, std::min(rounds, lap), units * booking.unit_bytes};
}

// A viewer who seeks into another slot's contingency leaves room behind. If newcomers could always
// take it, seeks would in time use up all the contingency; so the mean is held to the limit too.
bool Ledger::mean_has_room(const Charge& charge) const {
  const uint32_t rounds = charge.slot.period * (charge.laps == 0 ? 1 : kLapsPerCycle);
  return time_.sum_over(rounds) + charge.amount * std::max(std::popcount(charge.laps), 1) <=
         newcomer_limit_.count() * rounds;
}

}  // namespace nadcast
