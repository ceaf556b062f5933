#include "actors/faults/link_filter.hpp"

namespace nadcast {
namespace {

bool strikes(const LinkFilter::Rule& rule, const LinkFilter::Passage& passage) {
  const std::vector<std::string>& types = rule.fault.messages;
  return rule.listed.contains(passage.peer) == rule.strikes_listed &&
         (types.empty() || std::ranges::count(types, name_of(passage.type)) > 0);
}

}  // namespace

// Of several throttles, the narrowest holds.
std::optional<Duration> LinkFilter::Queue::wait_for(const std::vector<Rule>& rules,
                                                    const Passage& passage) {
  std::optional<Duration> crossing;
  for (const Rule& rule : rules) {
    if (rule.fault.kind != FaultKind::kThrottle || !strikes(rule, passage)) continue;
    const double bytes_per_second = rule.fault.mb_per_s * kMiB;
    crossing = std::max(crossing.value_or(0us),
                        from_seconds(static_cast<double>(passage.bytes) / bytes_per_second));
  }
  if (!crossing) return 0us;
  Time& own = share_busy_until_[std::string(passage.peer)];
  if (own - passage.now > kLongestQueue) return std::nullopt;
  busy_until_ = std::max(busy_until_, passage.now) + *crossing;
  own =
      std::min(busy_until_, std::max(own, passage.now) + *crossing * std::ssize(share_busy_until_));
  return own - passage.now;
}

std::vector<Duration> LinkFilter::copies_for(const Passage& sent, Dice& dice) {
  using enum FaultKind;
  size_t count = 1;
  Duration delay{};
  Duration jitter{};
  for (const Rule& rule : rules_.sending) {
    const Fault& fault = rule.fault;
    if (!strikes(rule, sent)) continue;
    if (fault.kind == kPartition || (fault.kind == kLoss && dice.chance(fault.rate))) return {};
    if (fault.kind == kDuplicate && dice.chance(fault.rate)) count = 2;
    if (fault.kind != kDelay) continue;
    delay += fault.delay;
    jitter += fault.jitter;
  }
  const std::optional<Duration> queued = sent_.wait_for(rules_.sending, sent);
  std::vector<Duration> copies(queued ? count : 0);
  for (Duration& copy : copies) copy = *queued + dice.between(delay, delay + jitter);
  return copies;
}

std::optional<Duration> LinkFilter::wait_for(const Passage& received) {
  return received_.wait_for(rules_.receiving, received);
}

Duration longest_backlog(const Fault& fault) {
  if (fault.kind == FaultKind::kThrottle) return LinkFilter::kLongestQueue;
  const bool delays = fault.kind == FaultKind::kSlow || fault.kind == FaultKind::kDelay;
  return delays ? fault.delay + fault.jitter : 0us;
}

}  // namespace nadcast
