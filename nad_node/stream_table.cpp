#include "nad_node/stream_table.hpp"

namespace nadcast {

bool StreamTable::Stream::take(Unit unit) {
  // Forgetting a unit costs at most one needless read.
  constexpr size_t kMaxRemembered = 4096;
  const bool is_new = taken.insert(unit).second;
  if (taken.size() > kMaxRemembered) taken.erase(taken.begin());
  return is_new;
}

StreamTable::StreamTable(const Config& config, DeviceSpeed speed)
    : speed_(speed), ledger_(config.round(), config.contingency) {}

bool StreamTable::reserve(const StreamOrder& order, bool use_contingency, Time expiry) {
  release(order.schedule.stream);
  if (!book(order, use_contingency)) return false;
  reservations_.emplace(order.schedule.stream, expiry);
  return true;
}

StreamTable::Stream& StreamTable::commit(const StreamOrder& order) {
  const StreamId id = order.schedule.stream;
  reservations_.erase(id);
  // Whatever the stream held, reserved or running, is free for it to take again.
  ledger_.release(id);
  Stream& stream = streams_[id];
  stream.order = order;
  stream.booked = book(order, /*use_contingency=*/true);
  return stream;
}

void StreamTable::release(StreamId stream) {
  reservations_.erase(stream);
  streams_.erase(stream);
  ledger_.release(stream);
}

void StreamTable::release_all_but(const std::set<StreamId>& kept) {
  std::erase_if(streams_, [&](const auto& entry) {
    if (kept.contains(entry.first)) return false;
    ledger_.release(entry.first);
    return true;
  });
}

void StreamTable::expire_reservations(Time now) {
  std::erase_if(reservations_, [&](const auto& entry) {
    if (entry.second > now) return false;
    ledger_.release(entry.first);
    return true;
  });
}

uint64_t StreamTable::digest() const {
  uint64_t digest = 0;
  for (const auto& [id, stream] : streams_) digest ^= stream.order.schedule.digest();
  return digest;
}

bool StreamTable::book(const StreamOrder& order, bool use_contingency) {
  const Booking booking{order.slot(), speed_.time_to_read(order.peak_unit_bytes)};
  if (!ledger_.fits(booking, use_contingency)) return false;
  ledger_.book(order.schedule.stream, booking);
  return true;
}

}  // namespace nadcast
