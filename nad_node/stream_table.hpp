// The streams that a disk has promised to carry. Here the disk has the last word on its bandwidth.
#pragma once

#include <set>

#include "actors/config.hpp"
#include "actors/device.hpp"
#include "striping/slot_ledger.hpp"

namespace nadcast {

class StreamTable {
 public:
  struct Stream {
    StreamOrder order;

    // False if it was committed without this disk's grant and does not fit. It then gets only
    // slack.
    bool booked = false;

    // Units that have been read for it, in their round or ahead of it.
    std::set<Unit> taken;

    // False if the unit had been taken already.
    bool take(Unit unit);
  };

  StreamTable(const Config& config, DeviceSpeed speed);

  // Grants or denies. A grant holds the capacity until `expiry`.
  bool reserve(const StreamOrder& order, bool use_contingency, Time expiry);
  Stream& commit(const StreamOrder& order);
  void release(StreamId stream);
  void release_all_but(const std::set<StreamId>& kept);
  void expire_reservations(Time now);

  std::map<StreamId, Stream>& streams() { return streams_; }
  bool idle() const { return streams_.empty() && reservations_.empty(); }
  uint64_t digest() const;
  Duration booked_in(Round round) const { return ledger_.booked_in(round); }

 private:
  bool book(const StreamOrder& order, bool use_contingency);

  DeviceSpeed speed_;
  SlotLedger ledger_;
  std::map<StreamId, Time> reservations_;
  std::map<StreamId, Stream> streams_;
};

}  // namespace nadcast
