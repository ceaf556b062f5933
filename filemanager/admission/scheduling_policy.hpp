// The admission seam: which of the waiting newcomers start in the next round, and how. Each policy
// is one file in policies/, and one line in scheduling_policy.cpp.
#pragma once

#include <span>

#include "filemanager/admission/waiting_room.hpp"

namespace nadcast {

class Controller;

class SchedulingPolicy {
 public:
  virtual ~SchedulingPolicy() = default;

  // Runs at least once a round, with the batches in the order of their arrival. Those that it does
  // not start through the controller wait on.
  virtual void schedule(std::span<Batch* const> newcomers, Controller& controller) = 0;
};

// Defined in controller.hpp. A policy's file instantiates it.
template <class Policy>
std::unique_ptr<SchedulingPolicy> make_policy();

// By the value of "scheduler".
Result<std::unique_ptr<SchedulingPolicy>> policy_named(const std::string& name);

}  // namespace nadcast
