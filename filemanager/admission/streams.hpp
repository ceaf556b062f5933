// The running streams: who watches each, and which follows which.
//
// A stream lasts for as long as anyone needs it. One whose viewers have left reads on for its
// followers, and ends with the last of them.
#pragma once

#include "filemanager/admission/disk_orders.hpp"
#include "filemanager/admission/stream.hpp"

namespace nadcast {

class Streams {
 public:
  using ByLag = std::set<std::pair<uint32_t, StreamId>, std::greater<>>;

  Streams(const Catalog& catalog, Ledgers& ledgers, DiskOrders& orders)
      : catalog_(catalog), ledgers_(ledgers), orders_(orders) {}

  // Null if there is none.
  Stream* find(StreamId id);
  const std::map<StreamId, Stream>& all() const { return streams_; }

  // The nearest that is further on in the title, and fit to lead.
  Stream* closest_ahead(TitleId title, const Schedule& schedule);

  // One that is about to start at the same unit in the same round.
  Stream* starting_like(TitleId title, const Schedule& schedule);

  // The followers, longest interval first: Sarhan and Das's cached-interval queue.
  const ByLag& cached_intervals() const { return by_lag_; }

  // Those that read from the disks for their followers alone.
  const std::set<StreamId>& unwatched_leaders() const { return unwatched_leaders_; }

  // Starts or changes a stream, which keeps its viewers. A new one is to be joined, or tidied.
  void commit(const StreamPlan& plan);
  void join(Stream& stream, TicketId ticket, const std::string& node);
  void leave(StreamId id, TicketId ticket);

  // Ends the stream if nobody needs it, and then its leader likewise.
  void tidy(StreamId id);
  // Of a title that has no streams left.
  void forget(TitleId title) { by_progress_.erase(title); }

  std::vector<const StreamPlan*> plans_of(TitleId title) const;
  // Moves the title's streams to the ring that it has now. No orders may be waiting to be sent.
  void move_to_new_ring(TitleId title);

  // Once a round, when its reads are under way: frees the slots of those that have no more to make.
  void pass(Round round);

  // After the disks' inventories, which name leaders in no particular order.
  void link_followers();

  void write_overhead(wire::Overhead::Builder overhead) const;

 private:
  // Of the running streams, or added up over rounds.
  struct Counts {
    int64_t streams = 0;
    int64_t in_catchup = 0;
    int64_t cached = 0;
    int64_t viewers = 0;
    int64_t bytes = 0;
  };

  // The last round of a follower's catchup, or of the stream.
  static Round milestone_of(const StreamPlan& plan);

  void end(StreamId id);
  void enter(Stream& stream);
  void withdraw(Stream& stream);
  void count(const Stream& stream, int sign);
  void address(Stream& stream, bool changed);

  const Catalog& catalog_;
  Ledgers& ledgers_;
  DiskOrders& orders_;

  std::map<StreamId, Stream> streams_;
  std::unordered_map<TitleId, std::set<std::pair<int64_t, StreamId>>> by_progress_;
  ByLag by_lag_;
  std::set<std::pair<Round, StreamId>> milestones_;
  std::set<StreamId> unwatched_leaders_;

  Counts running_;
  Counts totals_;
  double booked_disk_rounds_ = 0;
};

}  // namespace nadcast
