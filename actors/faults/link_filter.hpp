// What the faults of links do to the messages of one actor. Each sender filters its own, but a
// throttle is a queue at its target, which all that it receives has to share.
#pragma once

#include <map>

#include "actors/faults/dice.hpp"
#include "actors/faults/fault.hpp"

namespace nadcast {

class LinkFilter {
 public:
  // A host holds back no more than this many of one actor's messages, and loses the rest.
  static constexpr size_t kMostDelayed = 16'384;
  // A throttled link loses what would have to wait for longer.
  static constexpr Duration kLongestQueue = 10s;

  struct Rule {
    Fault fault;
    ActorSet listed;
    bool strikes_listed = true;  // Or else all others.
  };
  struct Rules {
    std::vector<Rule> sending;
    std::vector<Rule> receiving;
  };
  struct Passage {
    std::string_view peer;
    wire::Envelope::Which type{};
    size_t bytes = 0;
    Time now{};
  };

  // What is queued behind a throttle stays there.
  void set(Rules rules) { rules_ = std::move(rules); }

  bool filters_sending() const { return !rules_.sending.empty(); }
  bool filters_receiving() const { return !rules_.receiving.empty(); }

  // How long to hold back each copy of a message: there is none if it is lost, and two at most.
  std::vector<Duration> copies_for(const Passage& sent, Dice& dice);
  // Absent if the message is lost.
  std::optional<Duration> wait_for(const Passage& received);

 private:
  // One direction of a throttled link. Each peer has a connection of its own, so one that sends
  // little gets its share of the rate and does not wait behind the others.
  class Queue {
   public:
    // Absent if the message is lost.
    std::optional<Duration> wait_for(const std::vector<Rule>& rules, const Passage& passage);

   private:
    Time busy_until_{};  // When all that is queued will have been carried.
    std::map<std::string, Time, std::less<>> share_busy_until_;  // The same, for each peer.
  };

  Rules rules_;
  Queue sent_;
  Queue received_;
};

// How long after a fault's end it may still hold back a message or a read.
Duration longest_backlog(const Fault& fault);

}  // namespace nadcast
