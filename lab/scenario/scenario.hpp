// One run of an experiment, checked and with every parameter filled in.
#pragma once

#include "actors/faults/fault.hpp"
#include "lab/scenario/workload.hpp"

namespace nadcast {

// All alike but for their popularity.
struct TitleSet {
  uint32_t count = 0;
  Duration duration{};
  double bit_rate = 0;
  Duration segment{};
  double variation = 0;

  // What a trace calls the first of them.
  std::vector<std::string> labels;

  static std::string name_of(uint32_t title) { return "title" + std::to_string(title + 1); }
  double bytes_in(Duration time) const { return bit_rate / 8 * seconds(time); }
};

struct FaultStep {
  Duration at{};  // From the start of the run.
  Fault fault;
};

struct Scenario {
  Config cluster;
  TitleSet titles;
  std::vector<Workload> workloads;
  Duration buffer{};
  std::vector<FaultStep> faults;
  Duration warm_up{};
  Duration measured{};

  Duration length() const { return warm_up + measured; }
};

}  // namespace nadcast
