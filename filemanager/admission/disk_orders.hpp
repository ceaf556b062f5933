// What the file manager has told each disk about streams, and what it is about to. Orders gather
// until flush(), so that admissions that come together share messages.
#pragma once

#include "filemanager/admission/ledgers.hpp"

namespace nadcast {

// Changes to streams that are to happen together or not at all.
struct Proposal {
  std::vector<Change> changes;
  bool use_contingency = false;
  bool has_victim = false;
};

class DiskOrders {
 public:
  DiskOrders(Ports& ports, const Roster& roster, Ledgers& ledgers, const uint64_t& epoch);

  // Only disks that are up are asked.
  void reserve(TransactionId id, std::shared_ptr<const Proposal> proposal);
  void settle(TransactionId id, const Proposal& proposal);

  // For a new stream, or one that has changed.
  void commit(const StreamPlan& plan) { untold_[plan.id()] = plan; }
  void release(StreamId stream) { untold_[stream] = std::nullopt; }

  // True if the disk does not have what we expect, and will be sent all its streams again.
  bool compare(size_t disk, uint64_t digest);
  void on_joined(size_t disk) {
    disks_[disk].send_all = true;
    disks_[disk].last_sequence = 0;
  }

  void add_disks() { disks_.resize(roster_.indexes()); }
  // The disks that have entered or left the ring will be sent all their streams.
  void on_ring_changed(TitleId title, const std::vector<Ledgers::Stop>& before);

  bool has_requests() const { return !to_reserve_.empty(); }
  void flush();

  // Tells every disk what to send in the round.
  void send_round(Round round);

  // The messages that have carried any part of a victimization.
  MessageCount for_victims() const { return for_victims_; }

 private:
  struct Order {
    const StreamPlan* plan;
    Unit lowest_unit;
  };
  struct Request {
    TransactionId id;
    const Proposal* proposal;
    unsigned orders;  // How many of `to_reserve` are its own.
  };
  struct Disk {
    uint64_t digest = 0;
    std::vector<uint64_t> earlier_digests;  // What it has had since the last that it reported.
    uint64_t last_sequence = 0;
    bool differed = false;
    bool send_all = false;
    bool has_victim = false;
    std::vector<TransactionId> settled;

    // Only during flush().
    std::vector<Order> to_commit;
    std::vector<StreamId> to_release;
    std::vector<Request> requests;
    std::vector<Order> to_reserve;

    bool has_changes() const {
      return send_all || !settled.empty() || !to_commit.empty() || !to_release.empty();
    }
  };

  void sort_changes_by_disk();
  void sort_requests_by_disk();
  void send(size_t index);
  static void write_changes(const Disk& disk, wire::Changes::Builder changes);
  static void write_requests(const Disk& disk, wire::Reserve::Builder reserve);

  Ports& ports_;
  const Roster& roster_;
  Ledgers& ledgers_;
  const uint64_t& epoch_;
  std::vector<Disk> disks_;
  std::map<StreamId, StreamPlan> told_;
  std::map<StreamId, std::optional<StreamPlan>> untold_;  // Without a plan, it has ended.
  std::vector<std::pair<TransactionId, std::shared_ptr<const Proposal>>> to_reserve_;
  uint64_t sequence_ = 0;
  MessageCount for_victims_;
};

}  // namespace nadcast
