// Holds best-effort reads to what the streams leave of a link. A link sends in order of arrival, so
// without this a download would queue in front of units that admission has booked.
#pragma once

#include <functional>
#include <map>

#include "actors/clock.hpp"
#include "config/settings.hpp"

namespace nadcast {

class LinkPacer {
 public:
  // Starts the read. False if it is no longer wanted, and takes nothing of the link.
  using Start = std::function<bool()>;

  // So many actors share the link. `booked` tells the bytes that streams take of it in a round.
  LinkPacer(Clock& clock, const CommonSettings& settings, uint32_t sharers,
            std::function<double()> booked);
  // For the part of a link that admission has booked for one reader.
  LinkPacer(Clock& clock, Duration round, double bytes_per_round);

  // Without "link_mb_per_s" there is no need. With "link_slots", the slots give streams priority.
  bool is_needed() const { return bytes_per_round_ > 0; }
  // The earliest deadline goes first, never before this returns. False if too many are waiting.
  bool add(Time deadline, uint64_t bytes, Start start);
  size_t waiting() const { return waiting_.size(); }

 private:
  struct Waiting {
    uint64_t bytes;
    Start start;
  };

  void start_next();

  Clock& clock_;
  Duration round_;
  double bytes_per_round_;
  std::function<double()> booked_;
  std::multimap<Time, Waiting> waiting_;
  Time free_at_{};
  Timer timer_;
};

}  // namespace nadcast
