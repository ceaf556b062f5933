// The streams that a disk has promised to carry. Here the disk has the last word on its bandwidth
// and its cache.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <set>

#include "nad_node/interval_cache.hpp"
#include "nad_node/settings.hpp"
#include "striping/schedule/ledger.hpp"

namespace nadcast {

class StreamTable {
 public:
  struct Stream {
    StreamOrder order;

    // False if it was committed without this disk's grant and does not fit. It gets only slack
    // and no cache, until it does.
    bool booked = false;

    std::optional<Unit> last_carried;
    std::vector<Unit> being_read;
    std::vector<Unit> sent_ahead;  // Which its one viewer does not need again.

    bool is_reading(Unit unit) const { return std::ranges::count(being_read, unit) > 0; }
  };

  // A stream is large, and would make the table slow to grow.
  using ById = boost::unordered_flat_map<StreamId, std::unique_ptr<Stream>>;

  struct Changes {
    std::vector<TransactionId> settled;
    std::vector<StreamOrder> commit;
    std::vector<StreamId> release;
    bool complete = false;

    static Changes from(wire::Changes::Reader changes);
  };

  StreamTable(const DiskSettings& settings, DeviceSpeed speed, uint32_t disks_on_link = 1);

  // Grants all the orders or none. A grant holds the capacity until it is settled, or `expiry`.
  bool reserve(TransactionId id, std::span<const StreamOrder> orders, bool use_contingency,
               Time expiry);
  // For orders that were granted before, and are still open.
  void hold(TransactionId id, std::span<const StreamOrder> orders, Time expiry);
  void expire_reservations(Time now, Round round);
  void apply(const Changes& changes, Round now);

  // Null if there is none. Valid until apply().
  Stream* find(StreamId id);
  const ById& streams() const { return streams_; }

  bool idle() const { return streams_.empty() && reservations_.empty(); }
  uint64_t digest() const { return digest_; }
  void report(wire::DiskReport::Builder report) const;
  const Ledger& ledger() const { return ledger_; }
  IntervalCache& cache() { return cache_; }

 private:
  using Grants = std::vector<std::pair<StreamId, Rebooking>>;

  struct Reservation {
    TransactionId id{};
    Time expiry;
    Grants grants;
  };

  std::vector<Rebooking> rebookings_for(std::span<const StreamOrder> orders);
  // Takes a reservation out of the ledger, and gives what it held.
  Grants settle(TransactionId id);
  void release(StreamId id);
  void unbook(Stream& stream);
  void commit(const StreamOrder& order, bool booked, Round now);
  void book_those_that_fit(Round now);

  Ledger ledger_;
  IntervalCache cache_;
  std::vector<Reservation> reservations_;
  ById streams_;
  std::set<StreamId> unbooked_;
  uint64_t digest_ = 0;
};

}  // namespace nadcast
