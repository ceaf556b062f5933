#include "lab/reproduce/sarhan_das/analytic_model.hpp"

namespace nadcast::reproduce::sarhan_das {
namespace {

// By bisection, the end of the stretch from 0 in which `holds` is true, or nearly `most`.
template <class Predicate>
double largest(double most, Predicate holds) {
  double least = 0;
  for (int step = 0; step < 24; ++step) {
    const double middle = (least + most) / 2;
    (holds(middle) ? least : most) = middle;
  }
  return least;
}

ModelSolution solve_at(const IdealSystem& system, Equation5 reading, double served) {
  const std::vector<double> rates = system.video_rates();
  const auto streams = [&](double rate, double limit_s) {
    return cached_streams_of_video(rate, limit_s, system.video_s, served);
  };
  const auto fits = [&](double limit_s) {  // Equation 6.
    double needed_s = 0;
    for (const double rate : rates)
      needed_s += mean_interval_s(rate, limit_s, reading) * streams(rate, limit_s);
    return needed_s <= system.cache_s();
  };
  ModelSolution solution{.limit_s = largest(system.video_s, fits), .served = served};
  if (solution.limit_s == 0) return solution;
  for (const double rate : rates)
    solution.cached_streams += streams(rate, solution.limit_s);  // Equation 4.
  return solution;
}

}  // namespace

double cached_streams_of_video(double rate, double limit_s, double video_s, double served) {
  const double windows = std::ceil(video_s / limit_s);
  const double arrivals = rate * limit_s;
  // Equation 7 sums to k − (1 − (1 − f)^k) / f. This is its mean over equation 2's Poisson k.
  const double within = arrivals + std::expm1(-served * arrivals) / served;
  const double across = arrivals * arrivals / 2 * std::exp(-arrivals);  // P_2, in equation 3.
  return windows * (within + across);
}

double mean_interval_s(double rate, double limit_s, Equation5 reading) {
  const double arrivals = rate * limit_s;
  const double below_limit = -std::expm1(-arrivals);
  const double printed = (below_limit - arrivals * std::exp(-arrivals)) / rate;
  return reading == Equation5::kMended ? printed / below_limit : printed;
}

ModelSolution solve_model(const IdealSystem& system, Equation5 reading) {
  const double offered = system.arrival_rate * system.video_s;
  const double on_disks = system.disks * system.disk_streams;
  const double served = largest(1, [&](double guess) {
    return guess * offered <= on_disks + solve_at(system, reading, guess).cached_streams;
  });
  return solve_at(system, reading, served);
}

double model_error(const IdealSystem& system) {
  return (0.00934 * system.cache_mb - 1) * system.disks - 0.13379 * system.cache_mb;
}

}  // namespace nadcast::reproduce::sarhan_das
