// The modes `updates` and `rounds`: the file manager asks and tells every disk of a ring itself.
#pragma once

#include "filemanager/admission/disk_orders.hpp"

namespace nadcast {

class BroadcastOrders : public DiskOrders {
 public:
  explicit BroadcastOrders(const Parts& parts) : DiskOrders(parts), disks_(roster_.indexes()) {}

  void open() override;
  std::vector<size_t> reserve(TransactionId id, std::shared_ptr<const Proposal> proposal) override;
  void settle(TransactionId id, const Proposal& proposal) override;

  // A disk whose digest is not as expected is sent all its streams again.
  bool on_report(size_t disk, wire::DiskReport::Reader report) override;
  void on_joined(size_t disk) override {
    disks_[disk].send_all = true;
    disks_[disk].last_sequence = 0;
  }
  void add_disks() override { disks_.resize(roster_.indexes()); }
  void on_ring_changed(TitleId title, const std::vector<Ledgers::Stop>& before) override;

  bool has_requests() const override { return !to_reserve_.empty(); }
  void flush() override;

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

  void keep_round_orders();
  // Tells every disk what to send in the round.
  void send_round(Round round);
  void sort_changes_by_disk();
  void sort_requests_by_disk();
  void send_orders(size_t index);
  static void write_changes(const Disk& disk, wire::Changes::Builder changes);
  static void write_requests(const Disk& disk, wire::Reserve::Builder reserve);

  std::vector<Disk> disks_;
  std::vector<std::pair<TransactionId, std::shared_ptr<const Proposal>>> to_reserve_;
  uint64_t sequence_ = 0;
  Timer round_timer_{ports_.clock()};
};

}  // namespace nadcast
