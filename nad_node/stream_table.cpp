#include "nad_node/stream_table.hpp"

namespace nadcast {

StreamTable::Changes StreamTable::Changes::from(wire::Changes::Reader changes) {
  Changes read{.complete = changes.getComplete()};
  for (const uint64_t id : changes.getSettled()) read.settled.push_back(TransactionId{id});
  for (const auto order : changes.getCommit()) read.commit.push_back(StreamOrder::from(order));
  for (const uint64_t id : changes.getRelease()) read.release.push_back(StreamId{id});
  return read;
}

StreamTable::StreamTable(const DiskSettings& settings, DeviceSpeed speed, uint32_t disks_on_link)
    : ledger_(settings, speed, disks_on_link), cache_(settings.interval_memory_bytes) {}

bool StreamTable::reserve(TransactionId id, std::span<const StreamOrder> orders,
                          bool use_contingency, Time expiry) {
  if (!ledger_.fits(rebookings_for(orders), use_contingency)) return false;
  hold(id, orders, expiry);
  return true;
}

// What they had stays booked too, so that both commit and abort are sure to fit.
void StreamTable::hold(TransactionId id, std::span<const StreamOrder> orders, Time expiry) {
  const std::vector<Rebooking> changes = rebookings_for(orders);
  Reservation& reservation = reservations_.emplace_back(id, expiry);
  for (size_t i = 0; i < orders.size(); ++i) {
    ledger_.book(changes[i].gain());
    reservation.grants.emplace_back(orders[i].id(), changes[i]);
  }
}

std::vector<Rebooking> StreamTable::rebookings_for(std::span<const StreamOrder> orders) {
  std::vector<Rebooking> changes;
  for (const StreamOrder& order : orders) {
    const Stream* running = find(order.id());
    const bool is_booked = running && running->booked;
    changes.push_back(
        {is_booked ? std::optional(running->order.booking()) : std::nullopt, order.booking()});
  }
  return changes;
}

void StreamTable::expire_reservations(Time now, Round round) {
  const size_t before = reservations_.size();
  while (!reservations_.empty() && reservations_.front().expiry <= now)
    settle(reservations_.front().id);
  if (reservations_.size() < before) book_those_that_fit(round);
}

void StreamTable::apply(const Changes& changes, Round now) {
  Grants granted;
  for (const TransactionId id : changes.settled)
    std::ranges::copy(settle(id), std::back_inserter(granted));
  for (const StreamId id : changes.release) release(id);
  if (changes.complete) {
    std::set<StreamId> others;
    for (const auto& [id, stream] : streams_) others.insert(id);
    for (const StreamOrder& order : changes.commit) others.erase(order.id());
    for (const StreamId id : others) release(id);
  }

  // What was promised goes first, as it may free room. Then all the others let go of what they had
  // before any is booked, so that a follower that still fits keeps what it has cached.
  std::vector<const StreamOrder*> unpromised;
  for (const StreamOrder& order : changes.commit) {
    Stream* running = find(order.id());
    const auto is_its_grant = [&](const auto& grant) {
      return grant.first == order.id() && grant.second.after.covers(order.booking());
    };
    const bool promised =
        (running && running->booked && running->order.booking().covers(order.booking())) ||
        std::ranges::any_of(granted, is_its_grant);
    if (running) unbook(*running);
    promised ? commit(order, true, now) : unpromised.push_back(&order);
  }
  for (const StreamOrder* order : unpromised)
    commit(*order, ledger_.fits(order->booking(), /*use_contingency=*/true), now);
  book_those_that_fit(now);
  // Nothing stays booked once its streams and reservations have gone.
  assert(!idle() ||
         (digest_ == 0 && ledger_.most_time_booked() == 0us && cache_.size_bytes() == 0));
}

StreamTable::Stream* StreamTable::find(StreamId id) {
  const auto found = streams_.find(id);
  return found == streams_.end() ? nullptr : found->second.get();
}

void StreamTable::report(wire::DiskReport::Builder report) const {
  report.setStreamDigest(digest_);
  report.setStreams(count_of(streams_));
  report.setReservations(count_of(reservations_));
  report.setBookedUs(static_cast<uint32_t>(ledger_.most_time_booked().count()));
  report.setCacheBookedBytes(ledger_.most_cache_booked());
}

StreamTable::Grants StreamTable::settle(TransactionId id) {
  const auto found = std::ranges::find(reservations_, id, &Reservation::id);
  if (found == reservations_.end()) return {};
  Grants grants = std::move(found->grants);
  reservations_.erase(found);
  for (const auto& [stream, change] : grants) ledger_.release(change.gain());
  return grants;
}

void StreamTable::release(StreamId id) {
  const auto entry = streams_.find(id);
  if (entry == streams_.end()) return;
  Stream& stream = *entry->second;
  unbook(stream);
  if (stream.order.interval) cache_.close(id);
  digest_ ^= stream.order.digest();
  unbooked_.erase(id);
  streams_.erase(entry);
}

void StreamTable::unbook(Stream& stream) {
  if (std::exchange(stream.booked, false)) ledger_.release(stream.order.booking());
}

void StreamTable::commit(const StreamOrder& order, bool booked, Round now) {
  const auto [entry, is_new] = streams_.try_emplace(order.id());
  if (is_new) entry->second = std::make_unique<Stream>();
  Stream& stream = *entry->second;
  unbook(stream);
  digest_ ^= order.digest() ^ (is_new ? 0 : stream.order.digest());
  if (booked) ledger_.book(order.booking());
  if (booked && order.interval) {
    cache_.open(order, now);
  } else if (stream.order.interval) {
    cache_.close(order.id());
  }
  // What was sent ahead did not reach a viewer or a node that has joined since.
  if (order.shared || order.destinations != stream.order.destinations) stream.sent_ahead.clear();
  stream.order = order;
  stream.booked = booked;
  booked ? void(unbooked_.erase(order.id())) : void(unbooked_.insert(order.id()));
}

void StreamTable::book_those_that_fit(Round now) {
  for (const StreamId id : std::set(unbooked_)) {
    const StreamOrder order = find(id)->order;
    if (ledger_.fits(order.booking(), /*use_contingency=*/true)) commit(order, true, now);
  }
}

}  // namespace nadcast
