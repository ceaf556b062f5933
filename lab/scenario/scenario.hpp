// One run of an experiment, checked and with every parameter filled in.
#pragma once

#include <cmath>
#include <numbers>

#include "actors/faults/fault.hpp"
#include "actors/http.hpp"
#include "config/config.hpp"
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
  bool has_frames = false;     // Sizes are sums of lognormal frames.
  std::string gop;  // The frames of each segment, for titles that are scanned or recorded.
  std::vector<uint32_t> ladder;  // The heights of each title's renditions.

  // The names that a trace gives to the first titles.
  std::vector<std::string> labels;

  static std::string name_of(uint32_t title) { return "title" + std::to_string(title + 1); }
  double bytes_in(uint32_t title, Duration time) const {
    return bit_rates[title % bit_rates.size()] / 8 * seconds(time);
  }

  // Spreads the lengths by the golden ratio, so that they are unrelated to rank and cluster.
  Duration duration_of(uint32_t title) const {
    const double place = std::fmod(0.5 + title * std::numbers::phi, 1.0);
    return duration + from_seconds(std::round((2 * place - 1) * seconds(duration_spread)));
  }
};

// Plain files beside the video. Their sizes lie evenly over the range.
struct FileSet {
  uint32_t count = 0;
  uint64_t least_bytes = 0;
  uint64_t most_bytes = 0;
  double rate_per_s = 0;  // Of requests, each for a whole file.
  std::string layout;     // The query string of their puts.

  // If not 0, a file of this size is written, read and removed over and over, after the warm-up.
  uint64_t copy_bytes = 0;

  uint64_t bytes_of(uint32_t file) const {
    return least_bytes + (most_bytes - least_bytes) * (2 * file + 1) / (uint64_t{2} * count);
  }
};

// Recordings, viewers and scans in fixed shares, all of which last through the run (Rangaswami and
// others, section V).
struct Interactive {
  uint32_t streams = 0;  // 0 asks for the most that run without a hiccup.
  uint32_t most_streams = 0;
  double write_read_ratio = 0;
  double scan_share = 0;  // Of those that read.
  std::vector<int> scan_speeds;
  // If not 0, the round is made as long as this much memory for each disk allows.
  uint64_t memory_bytes = 0;

  uint32_t recordings() const {
    return static_cast<uint32_t>(std::lround(streams * write_read_ratio / (1 + write_read_ratio)));
  }
  uint32_t readers() const { return streams - recordings(); }
  uint32_t scans() const { return static_cast<uint32_t>(std::lround(readers() * scan_share)); }
};

struct FaultStep {
  Duration at{};  // From the start of the run.
  Fault fault;
};

// Strikes viewers who are playing at its time.
struct ViewerFault {
  // As in scenario files, in the order of Reception::End.
  static constexpr std::array<std::string_view, 3> kKinds{"slow-viewer", "reset-viewer",
                                                          "vanish-viewer"};

  Duration at{};
  Reception reception;
  Duration lasts{};
  std::vector<size_t> viewers;  // By their ids. If empty, a random `share` of them.
  double share = 1;
};

struct Scenario {
  Config cluster;
  TitleSet titles;
  std::vector<Workload> workloads;
  FileSet files;
  Duration buffer{};
  bool is_direct = false;  // Whether viewers read straight from the disks.
  std::vector<FaultStep> faults;
  std::vector<ViewerFault> viewer_faults;
  Duration warm_up{};
  Duration measured{};
  std::optional<Interactive> interactive;

  Duration length() const { return warm_up + measured; }
};

}  // namespace nadcast
