// Follows each viewer's tickets: when it had to go without a stream, and on what terms it got one.
#pragma once

#include "lab/chaos/conditions.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast::chaos {

class TicketWatch {
 public:
  void on_message(const SentMessage& sent);

  // Viewers go by the number in their URLs.
  // Returns how long each of the viewer's returning tickets waited, if not admitted at once.
  std::vector<Period> waits_of(uint64_t viewer, Time now, Duration round_trip) const;
  // Whether it has been given a stream as one who returns, and never as a newcomer.
  bool has_jumped_the_queue(uint64_t viewer) const;
  // The least room for more streams that the file manager has told any of its tickets of.
  uint32_t least_room(uint64_t viewer, Time since) const;

 private:
  struct Request {
    std::string node;
    uint64_t viewer = 0;
    bool is_returning = false;
    Time from{};
    std::optional<Time> until;
    bool was_admitted = false;
    uint32_t least_room = UINT32_MAX;
  };

  void on_request(const SentMessage& sent, wire::RequestStream::Reader request);
  void end(uint64_t ticket, Time now);

  std::map<uint64_t, Request> requests_;  // By ticket.
  std::set<uint64_t> open_;
};

}  // namespace nadcast::chaos
