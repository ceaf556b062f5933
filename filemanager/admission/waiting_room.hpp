// The viewers who wait for a stream, in batches: those who can share one.
#pragma once

#include <list>
#include <map>
#include <unordered_map>

#include "actors/clock.hpp"
#include "striping/schedule/cycle_time.hpp"
#include "striping/title.hpp"

namespace nadcast {

struct Batch {
  TitleRef title;
  Unit first_unit = 0;
  bool returning = false;
  std::string node;  // Of all its viewers, where links are limited. Otherwise empty.
  std::optional<Demand> demand;
  bool gave_up_room = false;  // It has just left a stream, and has the first claim to that room.
  std::vector<std::pair<Time, TicketId>> tickets;  // With when each began to wait, oldest first.

  bool in_transaction = false;
  Time not_before{};
  std::string last_failure;  // Of its last transaction, in words.

  bool is_newcomers() const { return !returning && !demand; }
};

class WaitingRoom {
 public:
  explicit WaitingRoom(bool batching) : batching_(batching) {}

  // A viewer who returns waits alone, and so does a recording or a scan.
  void add(TicketId ticket, Time since, Batch like);
  bool has_batch_for(TitleId title) const;
  void remove(TicketId ticket);
  // Null unless the ticket is waiting.
  const Batch* batch_of(TicketId ticket) const {
    const auto found = batch_of_.find(ticket);
    return found == batch_of_.end() ? nullptr : found->second;
  }

  // Ends the batch's transaction. If it was admitted the batch is gone, and its tickets returned.
  std::vector<TicketId> conclude(Batch& batch, bool admitted);

  // In order of arrival, but for those that gave up room. One that is in a transaction stays, even
  // if all its viewers leave.
  std::list<Batch>& batches() { return batches_; }
  size_t viewers() const { return batch_of_.size(); }

 private:
  using Place = std::tuple<TitleId, Unit, std::string>;
  using Handle = std::list<Batch>::iterator;

  void drop(const Batch& batch);

  bool batching_;
  std::list<Batch> batches_;
  std::unordered_map<const Batch*, Handle> handles_;
  std::map<Place, Batch*> open_to_newcomers_;
  std::unordered_map<TicketId, Batch*> batch_of_;
};

}  // namespace nadcast
