// What the file manager has told each disk about streams, and what it is about to. Orders gather
// until flush(), so that admissions that come together share messages.
#pragma once

#include "filemanager/roster.hpp"
#include "striping/slot_ledger.hpp"
#include "striping/title.hpp"

namespace nadcast {

// A stream as the disks are to carry it.
struct StreamPlan {
  TitleRef title;
  std::string destination;
  Schedule schedule;

  StreamOrder order_at(uint32_t position) const;
};

class DiskOrders {
 public:
  DiskOrders(Ports& ports, const Config& config, const Roster& roster, const uint64_t& epoch);

  // From our copy of the disks' ledgers, which is only a hint: they may still deny.
  bool seems_to_fit(const StreamPlan& plan, bool use_contingency) const;

  // Whether the disks could carry one stream of the title if they had no other.
  bool could_ever_fit(const Title& title) const;

  // About how many more streams of the title the disks could take.
  uint32_t room_for(const Title& title) const;

  // Returns the disks that will be asked: those of the ring that are up.
  std::vector<std::string> reserve(const StreamPlan& plan, bool use_contingency);

  // Also for a stream that is committed already, and has jumped.
  void commit(const StreamPlan& plan);
  void release(const StreamPlan& plan);

  // True if the disk does not have what we expect, and will be sent all its streams again.
  bool compare(const std::string& disk, uint64_t digest);

  // The disk has started anew, perhaps at another speed.
  void on_joined(const std::string& disk);

  // The sequence number that verdicts on the reservations gathered so far will carry.
  uint64_t next_reserve_sequence() const { return sequence_ + 2; }
  void flush();

 private:
  struct Disk {
    SlotLedger ledger;
    std::map<StreamId, StreamOrder> reserved;
    std::map<StreamId, StreamOrder> committed;
    uint64_t digest = 0;
    bool differed = false;

    std::vector<std::pair<StreamOrder, bool>> to_reserve;
    std::map<StreamId, StreamOrder> to_commit;
    std::vector<StreamId> to_release;
    bool send_all = false;
  };

  // Calls `visit(name, disk, order)` for each configured disk of the plan's ring.
  template <class Visit>
  void for_each_disk(const StreamPlan& plan, Visit visit);

  Duration cost_on(const std::string& disk, uint32_t unit_bytes) const;
  void book(const std::string& name, Disk& disk, const StreamOrder& order);
  static void forget(Disk& disk, StreamId stream);
  void send_settle(const std::string& name, Disk& disk);
  void send_reserve(const std::string& name, Disk& disk);

  Ports& ports_;
  const Roster& roster_;
  const uint64_t& epoch_;
  std::map<std::string, Disk> disks_;
  uint64_t sequence_ = 0;
};

}  // namespace nadcast
