// Who asks for which title, and when.
#pragma once

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "actors/clock.hpp"

namespace nadcast {

inline constexpr double kMaxArrivals = 5e6;

// What a viewer does besides watching. The times between are exponential, and a mean of 0 is never.
struct Habits {
  Duration pause_every{};
  Duration pause_for{};
  Duration seek_every{};  // To any segment.

  bool operator==(const Habits&) const = default;
};

struct Arrival {
  Duration at{};       // From the start of the run.
  uint32_t title = 0;  // 0 is the most popular.
  Duration watch = Duration::max();
  Duration start{};
  int speed = 1;
  Habits habits;
  bool operator==(const Arrival&) const = default;
};

// Title i, from 1, has a probability in proportion to 1/i^(1-theta).
struct PoissonWorkload {
  double rate_per_s = 0;  // The mean over a day.
  double theta = 0;

  // Relative rates at even steps through a day, joined by straight lines. One point is a flat day.
  std::vector<double> curve{1};
  Duration day = 24h;

  // The part of the run in which they come.
  Duration from{};
  Duration until = Duration::max();

  // They have been coming since long before the run, if `from` is 0.
  bool is_under_way = false;
};

// Exactly this many viewers, at times drawn evenly from the span.
struct FlashCrowd {
  Duration at{};
  Duration over{};
  uint32_t viewers = 0;
  uint32_t title = 0;
  std::optional<double> theta;  // If given, each draws its title as in PoissonWorkload.
};

// Curcio and others, 5.1: each user opens sessions at random, for any title and of a length drawn
// evenly from a range. At the start, every user is in the middle of one.
struct Sessions {
  uint32_t users = 0;
  double rate_per_user_s = 0;
  Duration shortest{};
  Duration longest{};
};

struct Workload {
  std::variant<PoissonWorkload, FlashCrowd, Sessions, std::vector<Arrival>> arrivals;
  Duration watch = Duration::max();
  Habits habits;
};

// Counts at the peak rates, and includes the viewers who came before the run.
double expected_viewers(const std::vector<Workload>& workloads, Duration length,
                        Duration longest_title);

// In order of time. Each workload draws its times and its titles from streams of their own, so a
// change to the cluster, or to another workload, leaves them as they were.
std::vector<Arrival> draw_arrivals(const std::vector<Workload>& workloads, uint32_t titles,
                                   Duration length, uint64_t seed);

// Of the workloads that are under way: the viewers who came before the run and would still be
// watching. Each asks in the run's first moments, from the place that it would have reached, so
// streams end evenly over time and not in waves. They come in random order, and leave the run's own
// arrivals as they were.
std::vector<Arrival> draw_earlier_viewers(const std::vector<Workload>& workloads,
                                          const std::vector<Duration>& title_lengths,
                                          uint64_t seed);

}  // namespace nadcast
