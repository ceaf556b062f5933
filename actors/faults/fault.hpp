// What can be done to a cluster on purpose. docs/faults.md describes each kind.
#pragma once

#include <set>

#include "actors/clock.hpp"
#include "config/topology.hpp"
#include "messages/message.hpp"

namespace nadcast {

enum class FaultKind {
  kKill,
  kRestart,
  kFreeze,
  kSlow,
  kIoErrors,
  kFull,
  kCorrupt,
  kCorruptIndex,
  kWipe,
  kPartition,
  kLoss,
  kDelay,
  kDuplicate,
  kThrottle,
  kSkew,
  kTwin,
  kHeal,
};

// In the order of the enumeration.
const std::vector<std::string_view>& fault_kind_names();
std::string_view name_of(FaultKind kind);

bool strikes_devices(FaultKind kind);
bool strikes_links(FaultKind kind);

// Whether it holds until it is healed. The others happen once.
bool is_lasting(FaultKind kind);

// Whether its targets end, and start again unless they are to stay dead.
bool restarts(FaultKind kind);

// As a target: every node, or for a fault of devices every disk.
inline constexpr std::string_view kAllTargets = "all";

// A kind heeds only the members that name it.
struct Fault {
  FaultKind kind = FaultKind::kKill;

  // Nodes, disks or clusters.
  std::vector<std::string> targets;

  // Faults of links: the other end, or everyone if empty. Twin: those whom the twin hears.
  std::vector<std::string> peers;

  // Faults of links: only what the targets send.
  bool one_way = false;

  // io-errors, corrupt, corrupt-index, loss, duplicate: the share of what it can strike.
  double rate = 0.1;

  Duration delay = 100ms;  // slow, delay
  Duration jitter{};       // delay: up to this much more, drawn for each message.

  double clock_rate = 1;  // skew
  Duration step{};        // skew

  // A lasting fault ends by itself after this long.
  std::optional<Duration> lasts;

  double mb_per_s = 0;  // throttle

  // Faults of links: the types of message that they strike. Empty means all.
  std::vector<std::string> messages;

  // Other faults: unless this is empty, each target is struck just after it next sends this type.
  std::string after;

  bool operator==(const Fault&) const = default;
};

// Refuses, with the reason, names that the cluster lacks and targets that the kind cannot strike.
Result<> check_fault(const Fault& fault, const Topology& topology);

using ActorSet = std::set<std::string, std::less<>>;

// Of a fault that has passed check_fault(). A node stands for all its actors.
ActorSet targets_of(const Fault& fault, const Topology& topology);
ActorSet peers_of(const Fault& fault, const Topology& topology);

// The faults, without an end, that make a link what it is declared to be.
std::vector<Fault> faults_of(const Link& link);

// A live node that serves HTTP can be stopped only from outside, where nobody sees what it sends.
Result<> check_trigger_is_live(const Fault& fault, const Topology& topology);

}  // namespace nadcast
