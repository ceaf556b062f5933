#include "striping/ledger.hpp"

namespace nadcast {
namespace {

constexpr int64_t kWholeRead = 1000;

// What `booking` takes that `other` does not.
Booking beyond(Booking booking, const std::optional<Booking>& other) {
  if (!other || other->slot != booking.slot) return booking;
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

Ledger::Ledger(const Config& config, DeviceSpeed speed)
    : speed_(speed),
      round_(config.round()),
      newcomer_limit_(std::chrono::round<Duration>(round_ * (1 - config.contingency))),
      cache_bytes_(static_cast<int64_t>(config.interval_cache_bytes())),
      cache_charge_(config.cache_charge) {
  if (config.disk_streams > 0) fixed_cost_ = newcomer_limit_ / config.disk_streams;
}

bool Ledger::fits(const Booking& booking, bool use_contingency) const {
  if (booking.takes_time()) {
    const Charge time = time_charge(booking);
    if (!time_.fits(time, (use_contingency ? round_ : newcomer_limit_).count())) return false;
    if (!use_contingency && !mean_has_room(time)) return false;
  }
  return booking.lag == 0 || cache_.fits(cache_charge(booking), cache_bytes_);
}

bool Ledger::fits(std::span<const Rebooking> changes, bool use_contingency) {
  if (changes.size() == 1 && !changes[0].before) return fits(changes[0].after, use_contingency);
  for (const Rebooking& change : changes) release(change.loss());
  size_t fitted = 0;
  while (fitted < changes.size() && fits(changes[fitted].gain(), use_contingency))
    book(changes[fitted++].gain());

  for (const Rebooking& change : changes) book(change.loss());
  for (const Rebooking& change : changes.first(fitted)) release(change.gain());
  return fitted == changes.size();
}

void Ledger::book(const Booking& booking) {
  if (booking.takes_time()) time_.add(time_charge(booking));
  if (booking.headroom > 0) headroom_.add(headroom_charge(booking));
  if (booking.lag > 0) cache_.add(cache_charge(booking));
}

void Ledger::release(const Booking& booking) {
  if (booking.takes_time()) time_.subtract(time_charge(booking));
  if (booking.headroom > 0) headroom_.subtract(headroom_charge(booking));
  if (booking.lag > 0) cache_.subtract(cache_charge(booking));
}

Outlook Ledger::outlook(const Booking& newcomer) const {
  const Slot slot = newcomer.slot;
  const int64_t cost = time_charge(newcomer).amount;
  const int64_t free_time = std::max<int64_t>(newcomer_limit_.count() - time_.peak_in(slot), 0);
  const auto mean = [&](const RoundTotals& totals) {
    return static_cast<double>(totals.sum_over(slot.period)) / slot.period;
  };
  return {mean_has_room({slot, 1, cost}) ? free_time / cost : 0, newcomer_limit_.count() / cost,
          mean(time_) / static_cast<double>(cost),
          (static_cast<double>(cache_bytes_) - mean(cache_)) / std::max(newcomer.unit_bytes, 1U)};
}

Charge Ledger::time_charge(const Booking& booking) const {
  const int64_t headroom = booking.headroom > 0 ? headroom_charge(booking).amount : 0;
  return {booking.slot, 1, (booking.reads ? read_time(booking).count() : 0) + headroom};
}

Charge Ledger::headroom_charge(const Booking& booking) const {
  const int64_t share = booking.keeps_headroom ? booking.headroom : 0;
  return {booking.slot, 1, read_time(booking).count() * share / kWholeRead};
}

// A fixed number of streams is that many with their headroom.
Duration Ledger::read_time(const Booking& booking) const {
  return std::max(fixed_cost_ ? *fixed_cost_ * kWholeRead / (kWholeRead + booking.headroom)
                              : speed_.time_to_read(booking.unit_bytes),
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
  const uint32_t lap = charge.slot.period;
  return time_.sum_over(lap) + charge.amount <= newcomer_limit_.count() * lap;
}

}  // namespace nadcast
