// Carrying out a proposal: the disks, or the owners among them, are asked to reserve it, and it is
// committed unless one of them denies. Admissions, victimizations and the moves of running streams
// all go this way.
#pragma once

#include <deque>

#include "filemanager/admission/streams.hpp"

namespace nadcast {

// Counts durations in buckets that are each 0.07% wider than the last.
class Histogram {
 public:
  void add(Duration duration);
  const std::map<Duration, uint64_t>& counts_by_upper_bound() const { return counts_; }

 private:
  std::map<Duration, uint64_t> counts_;
};

class Transactions {
 public:
  struct Outcome {
    bool committed = false;
    std::string silence;  // If it failed for want of verdicts: what a viewer is to be told.
    std::string denier;   // The disk that had no room, if it failed for that.
  };
  // Runs when the changes have been made or given up, and before unwatched streams are tidied.
  using OnDone = std::function<void(const Outcome&)>;

  // `on_orders` runs when there are orders to flush.
  Transactions(Ports& ports, const Roster& roster, const Catalog& catalog, Ledgers& ledgers,
               DiskOrders& orders, Streams& streams, Task on_orders);

  // `waiting` is for the trace: whom the proposal is for.
  void begin(Proposal proposal, OnDone on_done, TraceLinks waiting = {});
  void on_verdict(size_t disk, wire::Envelope::Reader message);
  void abort_those_of(TitleId title);

  // After the ledgers have been emptied.
  void hold_again();

  void write_overhead(wire::Overhead::Builder overhead) const;
  void write_status(wire::Status::Builder status) const;

 private:
  enum class Answer : uint8_t { kNotAsked, kAwaited, kGranted };

  struct Transaction {
    std::shared_ptr<const Proposal> proposal;
    OnDone on_done;
    Time began;
    Time asked;  // When all its disks were, or else its owners.
    std::vector<StreamId> pinned;
    std::vector<size_t> silent_owners;
    std::vector<Answer> answers;  // By disk.
    size_t awaited = 0;
    Time last_grant{};
    bool awaits_enough = false;  // The usual time has passed, and too few have granted it.
    std::unique_ptr<Timer> timeout;
  };

  struct Victimization {
    struct Party {
      StreamId stream{};
      std::string title;
      Duration interval{};
    };
    Time when;
    Party victim;
    Party newcomer;
  };

  void remember_victimization(const std::vector<Change>& changes);
  void pin(Transaction& transaction, StreamId id);
  void await_all(TransactionId id, Transaction& transaction);
  void on_owners_silent(TransactionId id);
  bool is_readable(const Transaction& transaction,
                   const std::function<bool(size_t disk)>& test) const;
  bool has_enough_grants(const Transaction& transaction) const;
  void on_granted(TransactionId id, Transaction& transaction, size_t disk);
  void on_usual_time_passed(TransactionId id);
  void await_the_rest(TransactionId id, Transaction& transaction);
  void give_up(TransactionId id);
  void finish(TransactionId id, const Outcome& outcome);
  void count(const Transaction& committed);
  TraceEvent describe_end(TransactionId id, const Transaction& ended, const Outcome& outcome) const;

  Ports& ports_;
  Clock& clock_ = ports_.clock();
  const Roster& roster_;
  const Catalog& catalog_;
  Ledgers& ledgers_;
  DiskOrders& orders_;
  Streams& streams_;
  Task on_orders_;
  std::map<TransactionId, Transaction> open_;

  std::map<TransactionId, Time> given_up_;  // When the last few began.
  std::optional<Duration> late_verdict_;  // How long the last took, if none has been in time since.
  uint64_t begun_ = 0;
  uint64_t denials_ = 0;
  uint64_t admissions_ = 0;
  uint64_t cached_admissions_ = 0;
  uint64_t victimizations_ = 0;
  std::deque<Victimization> last_victimizations_;
  MessageCount verdicts_on_victims_;
  Histogram latency_;
};

}  // namespace nadcast
