#include "lab/scenario/workload.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lab/scenario/random_stream.hpp"

namespace nadcast {
namespace {

// Earlier viewers come within this share of the longest title's length.
constexpr double kOpeningShare = 0.002;
constexpr uint64_t kFirstEarlierStream = uint64_t{1} << 31;

class Zipf {
 public:
  Zipf(uint32_t titles, double theta) {
    double sum = 0;
    for (uint32_t i = 1; i <= titles; ++i) cumulative_.push_back(sum += std::pow(i, theta - 1));
  }

  uint32_t draw(RandomStream& random) const {
    const double point = random.uniform() * cumulative_.back();
    return static_cast<uint32_t>(std::ranges::lower_bound(cumulative_, point) -
                                 cumulative_.begin());
  }

 private:
  std::vector<double> cumulative_;
};

double peak_rate(const PoissonWorkload& workload) {
  const std::vector<double>& curve = workload.curve;
  const double mean = std::reduce(curve.begin(), curve.end()) / static_cast<double>(curve.size());
  return workload.rate_per_s * std::ranges::max(curve) / mean;
}

double curve_at(const PoissonWorkload& workload, double time_s) {
  const std::vector<double>& curve = workload.curve;
  const double position = time_s / seconds(workload.day) * static_cast<double>(curve.size());
  const auto point = static_cast<size_t>(position);
  return std::lerp(curve[point % curve.size()], curve[(point + 1) % curve.size()],
                   position - std::floor(position));
}

const PoissonWorkload* if_under_way(const Workload& workload) {
  const auto* poisson = std::get_if<PoissonWorkload>(&workload.arrivals);
  return poisson && poisson->is_under_way && poisson->from == 0us ? poisson : nullptr;
}

struct Drawing {
  uint32_t titles;
  Duration length;
  RandomStream times;
  RandomStream choices;

  // By thinning a process that runs at the peak rate.
  std::vector<Arrival> operator()(const PoissonWorkload& workload) {
    std::vector<Arrival> arrivals;
    if (workload.rate_per_s == 0) return arrivals;
    const Zipf popularity(titles, workload.theta);
    const double rate = peak_rate(workload);
    const double peak = std::ranges::max(workload.curve);
    const double end = seconds(std::min(length, workload.until));
    for (double at = seconds(workload.from) + times.exponential(rate); at < end;
         at += times.exponential(rate)) {
      if (times.uniform() * peak < curve_at(workload, at))
        arrivals.push_back({from_seconds(at), popularity.draw(choices)});
    }
    return arrivals;
  }

  std::vector<Arrival> operator()(const FlashCrowd& crowd) {
    std::vector<Arrival> arrivals(crowd.viewers);
    const Zipf popularity(titles, crowd.theta.value_or(0));
    for (Arrival& arrival : arrivals) {
      arrival = {crowd.at + from_seconds(times.uniform() * seconds(crowd.over)),
                 crowd.theta ? popularity.draw(choices) : crowd.title};
    }
    return arrivals;
  }

  std::vector<Arrival> operator()(const Sessions& sessions) {
    constexpr double kOpeningSeconds = 30;
    const double longest = seconds(sessions.longest);
    const auto draw_length = [&] {
      return std::lerp(seconds(sessions.shortest), longest, choices.uniform());
    };
    std::vector<Arrival> arrivals =
        (*this)(PoissonWorkload{sessions.users * sessions.rate_per_user_s, 1});
    for (Arrival& arrival : arrivals) arrival.watch = from_seconds(draw_length());

    const Zipf evenly(titles, 1);
    for (uint32_t user = 0; user < sessions.users;) {
      // A long session is more likely to be under way.
      const double left = longest * choices.uniform();
      if (left < 1 || left > draw_length()) continue;
      arrivals.push_back({from_seconds(kOpeningSeconds * times.uniform()), evenly.draw(choices),
                          from_seconds(left)});
      ++user;
    }
    return arrivals;
  }

  std::vector<Arrival> operator()(const std::vector<Arrival>& trace) const { return trace; }
};

struct Counting {
  Duration length;

  double operator()(const PoissonWorkload& workload) const {
    return peak_rate(workload) *
           seconds(std::max(std::min(length, workload.until) - workload.from, 0us));
  }
  double operator()(const FlashCrowd& crowd) const { return crowd.viewers; }
  double operator()(const Sessions& sessions) const {
    return sessions.users * (1 + sessions.rate_per_user_s * seconds(length));
  }
  double operator()(const std::vector<Arrival>& trace) const {
    return static_cast<double>(trace.size());
  }
};

}  // namespace

double expected_viewers(const std::vector<Workload>& workloads, Duration length,
                        Duration longest_title) {
  double arriving = 0;
  double earlier = 0;
  for (const Workload& workload : workloads) {
    arriving += std::visit(Counting{length}, workload.arrivals);
    if (const PoissonWorkload* poisson = if_under_way(workload))
      earlier += peak_rate(*poisson) * seconds(longest_title);
  }
  return arriving + earlier;
}

std::vector<Arrival> draw_arrivals(const std::vector<Workload>& workloads, uint32_t titles,
                                   Duration length, uint64_t seed) {
  std::vector<Arrival> all;
  for (size_t i = 0; i < workloads.size(); ++i) {
    Drawing drawing{titles, length, {seed, 2 * i}, {seed, 2 * i + 1}};
    for (Arrival arrival : std::visit(drawing, workloads[i].arrivals)) {
      if (arrival.watch == Duration::max()) arrival.watch = workloads[i].watch;
      arrival.habits = workloads[i].habits;
      if (arrival.at < length) all.push_back(arrival);
    }
  }
  std::ranges::stable_sort(all, {}, &Arrival::at);
  return all;
}

std::vector<Arrival> draw_earlier_viewers(const std::vector<Workload>& workloads,
                                          const std::vector<Duration>& title_lengths,
                                          uint64_t seed) {
  const Duration longest = std::ranges::max(title_lengths);
  std::vector<Arrival> viewers;
  for (size_t i = 0; i < workloads.size(); ++i) {
    const PoissonWorkload* poisson = if_under_way(workloads[i]);
    if (!poisson) continue;
    // The same process, with time running backward from the start.
    PoissonWorkload past = *poisson;
    past.until = Duration::max();
    std::reverse(past.curve.begin() + 1, past.curve.end());
    Drawing drawing{static_cast<uint32_t>(title_lengths.size()),
                    longest,
                    {seed, kFirstEarlierStream + 2 * i},
                    {seed, kFirstEarlierStream + 2 * i + 1}};
    const Duration watch = workloads[i].watch;
    for (const Arrival& arrival : drawing(past)) {
      const Duration ago = std::chrono::ceil<std::chrono::milliseconds>(arrival.at);
      if (ago >= std::min(title_lengths[arrival.title], watch)) continue;
      viewers.push_back({from_seconds(drawing.times.uniform() * kOpeningShare * seconds(longest)),
                         arrival.title, watch == Duration::max() ? watch : watch - ago, ago, 1,
                         workloads[i].habits});
    }
  }
  std::ranges::stable_sort(viewers, {}, &Arrival::at);
  return viewers;
}

}  // namespace nadcast
