// What the faults of links do to each message that one actor sends.
#pragma once

#include "actors/faults/dice.hpp"
#include "actors/faults/fault.hpp"

namespace nadcast {

class LinkFilter {
 public:
  // A host holds back no more than this many of one sender's messages, and loses the rest.
  static constexpr size_t kMostDelayed = 16'384;

  void add(const Fault& fault, const ActorSet& receivers);
  void add_for_all_but(const Fault& fault, const ActorSet& spared);

  bool empty() const { return rules_.empty(); }

  // How long to hold back each copy of a message: there is none if it is lost, and two at most.
  std::vector<Duration> copies_for(std::string_view receiver, Dice& dice) const;

 private:
  struct Rule {
    Fault fault;
    ActorSet listed;
    bool strikes_listed = true;  // Or else all others.
  };

  std::vector<Rule> rules_;
};

}  // namespace nadcast
