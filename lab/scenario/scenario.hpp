// One run of an experiment, checked and with every parameter filled in.
#pragma once

#include <cmath>
#include <numbers>

#include "actors/faults/fault.hpp"
#include "lab/scenario/workload.hpp"

namespace nadcast {

struct TitleSet {
  uint32_t count = 0;
  Duration duration{};
  std::vector<double> bit_rates;  // The titles take them in turn.
  Duration segment{};
  double variation = 0;
  Duration duration_spread{};  // Lengths lie evenly within this much of `duration`.
  bool announced = false;      // The gateway is told their ranks, and replicates before the run.

  // What a trace calls the first of them.
  std::vector<std::string> labels;

  static std::string name_of(uint32_t title) { return "title" + std::to_string(title + 1); }
  double bytes_in(uint32_t title, Duration time) const {
    return bit_rates[title % bit_rates.size()] / 8 * seconds(time);
  }

  // By the golden ratio, so that length has nothing to do with rank or cluster.
  Duration duration_of(uint32_t title) const {
    const double place = std::fmod(0.5 + title * std::numbers::phi, 1.0);
    return duration + from_seconds(std::round((2 * place - 1) * seconds(duration_spread)));
  }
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
