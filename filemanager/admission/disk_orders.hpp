// What the file manager has told the disks about streams, and what it is about to. Orders gather
// until flush(), so that admissions that come together share messages. How they reach the disks is
// the coordination seam, which has a subclass for broadcasting and one for the ring.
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
  struct Parts {
    Ports& ports;
    const ManagerSettings& settings;
    const ClusterClock& clock;
    const Roster& roster;
    Ledgers& ledgers;
    const uint64_t& epoch;
  };

  explicit DiskOrders(const Parts& parts);
  virtual ~DiskOrders() = default;

  virtual void open() {}

  // Gives the owners, who decide for their rings. If it gives none, all disks that are up are
  // asked.
  virtual std::vector<size_t> reserve(TransactionId id,
                                      std::shared_ptr<const Proposal> proposal) = 0;
  // Asks all disks after all, as these owners are silent.
  virtual void ask_all(TransactionId /*id*/, const std::vector<size_t>& /*silent*/) {}
  virtual void settle(TransactionId id, const Proposal& proposal) = 0;

  // For a new stream, or one that has changed.
  void commit(const StreamPlan& plan) { untold_[plan.id()] = plan; }
  void release(StreamId stream) { untold_[stream] = std::nullopt; }

  // True if the disk lacks something, which the next flush() will send.
  virtual bool on_report(size_t disk, wire::DiskReport::Reader report) = 0;
  virtual void on_joined(size_t disk) = 0;
  virtual void add_disks() = 0;
  // Disks have entered or left the title's ring.
  virtual void on_ring_changed(TitleId title, const std::vector<Ledgers::Stop>& before) = 0;

  virtual bool has_requests() const = 0;
  virtual void flush() = 0;

  // How long the disks took to grant the last transaction.
  Duration round_trip() const { return round_trip_; }
  void note_round_trip(Duration round_trip) { round_trip_ = round_trip; }

  // The messages that have carried any part of a victimization.
  MessageCount for_victims() const { return for_victims_; }

 protected:
  // Calls `use` for each stream that has changed since the last call. One plan is null if the
  // stream is new, or has ended.
  void take_changes(
      const std::function<void(const StreamPlan* before, const StreamPlan* after)>& use);
  const std::map<StreamId, StreamPlan>& told() const { return told_; }
  // Those that are in only one of the two rings.
  static std::set<size_t> changed_disks(const std::vector<Ledgers::Stop>& before,
                                        const std::vector<Ledgers::Stop>& after);
  bool send(size_t disk, Message& message, bool has_victim);

  Ports& ports_;
  const ManagerSettings& settings_;
  const ClusterClock& clock_;
  const Roster& roster_;
  Ledgers& ledgers_;
  const uint64_t& epoch_;

 private:
  std::map<StreamId, StreamPlan> told_;
  std::map<StreamId, std::optional<StreamPlan>> untold_;  // Without a plan, it has ended.
  Duration round_trip_{};
  MessageCount for_victims_;
};

}  // namespace nadcast
