// The lasting faults that hold now. A host enters each fault here, and then sets its actors' links,
// devices and clocks to what this says of them.
#pragma once

#include "actors/faults/fault.hpp"
#include "actors/faults/faulty_device.hpp"
#include "actors/faults/link_filter.hpp"

namespace nadcast {

enum class FaultId : uint64_t {};

class ActiveFaults {
 public:
  static constexpr size_t kMostAtOnce = 256;

  struct Entry {
    FaultId id{};
    Fault fault;
    ActorSet targets;  // Those not healed yet.
    ActorSet peers;
  };

  // Takes any kind, as some end others: heal ends all on its targets, restart ends a kill, and a
  // process that dies is no longer frozen. The id is for end(), once `fault.lasts` is over.
  Result<FaultId> enter(const Fault& fault, const Topology& topology);

  // Takes up the topology's links, which no `heal` ends and entries() does not list.
  void declare_links(const Topology& topology);

  // Keeps a fault that has an `after` until it is triggered or healed.
  Result<> arm(const Fault& fault, const Topology& topology);
  // The faults that are due on this actor, now that it has sent such a message.
  std::vector<Fault> trigger(std::string_view sender, wire::Envelope::Which type);
  bool has_armed() const { return !armed_.empty(); }

  // Leaves other faults of the same targets as they are. Does nothing if it has ended already.
  void end(FaultId id);

  const std::vector<Entry>& entries() const { return entries_; }

  bool holds(FaultKind kind, std::string_view actor) const;
  LinkFilter::Rules link_rules(std::string_view actor) const;
  DeviceFaults device_faults(std::string_view disk) const;
  double clock_rate(std::string_view actor) const;

  // Whether what it sends to the file manager goes to the twin.
  bool is_heard_by_twin(std::string_view sender) const;

 private:
  void release(const ActorSet& actors, const std::function<bool(FaultKind)>& from);

  std::vector<Entry> entries_;
  std::vector<Entry> armed_;
  std::vector<Entry> links_;
  uint64_t entered_ = 0;
};

}  // namespace nadcast
