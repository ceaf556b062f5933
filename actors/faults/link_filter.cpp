#include "actors/faults/link_filter.hpp"

namespace nadcast {

void LinkFilter::add(const Fault& fault, const ActorSet& receivers) {
  rules_.push_back({fault, receivers, true});
}

void LinkFilter::add_for_all_but(const Fault& fault, const ActorSet& spared) {
  rules_.push_back({fault, spared, false});
}

std::vector<Duration> LinkFilter::copies_for(std::string_view receiver, Dice& dice) const {
  using enum FaultKind;
  size_t count = 1;
  Duration delay{};
  Duration jitter{};
  for (const auto& [fault, listed, strikes_listed] : rules_) {
    if (listed.contains(receiver) != strikes_listed) continue;
    if (fault.kind == kPartition || (fault.kind == kLoss && dice.chance(fault.rate))) return {};
    if (fault.kind == kDuplicate && dice.chance(fault.rate)) count = 2;
    if (fault.kind != kDelay) continue;
    delay += fault.delay;
    jitter += fault.jitter;
  }
  std::vector<Duration> copies(count);
  for (Duration& copy : copies) copy = dice.between(delay, delay + jitter);
  return copies;
}

}  // namespace nadcast
