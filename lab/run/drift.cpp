#include "lab/run/drift.hpp"

#include <fmt/core.h>

#include <complex>
#include <numbers>
#include <numeric>
#include <set>

#include "lab/run/tally.hpp"

namespace nadcast {
namespace {

constexpr int64_t kParts = 8;

// A steady run exceeds each of these thresholds by chance at most about once in a thousand.
constexpr double kLeastStudentsT = 6;
constexpr double kLeastDeviations = 4;
constexpr double kLeastRayleighZ = 10;

// Smaller changes over the span, as a share of the mean, and smaller waves do not matter.
constexpr double kLeastChange = 0.02;
constexpr double kLeastWave = 0.25;

struct Figure {
  const char* key;
  std::optional<double> (*of)(const Tally&);
  double least_change;  // In its own unit, for a mean that is near 0.
};

constexpr Figure kViewers{
    "concurrent_viewers",
    [](const Tally& tally) { return std::optional(tally.concurrent_viewers()); }, 1};
constexpr std::array kFigures{
    kViewers, Figure{"mean_wait_s", [](const Tally& tally) { return tally.mean_wait_s(); }, 1},
    Figure{"defection", [](const Tally& tally) { return tally.defection(); }, 0.01}};

Drift change_of(const Figure& figure, double before, double after) {
  return {figure.key, fmt::format("{} {} from {:.4g} to {:.4g}", figure.key,
                                  after > before ? "rises" : "falls", before, after)};
}

// Fits a straight line through the parts' means, which must be nearly independent.
std::optional<Drift> trend_in(const Figure& figure, const std::vector<Tally>& parts) {
  std::vector<double> values;
  for (const Tally& part : parts) {
    const std::optional<double> value = figure.of(part);
    if (!value) return std::nullopt;
    values.push_back(*value);
  }
  const auto count = static_cast<double>(values.size());
  const double mean = std::reduce(values.begin(), values.end()) / count;
  double xx = 0;
  double xy = 0;
  double yy = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const double x = static_cast<double>(i) - (count - 1) / 2;
    xx += x * x;
    xy += x * (values[i] - mean);
    yy += (values[i] - mean) * (values[i] - mean);
  }
  const double slope = xy / xx;
  const double error = std::sqrt(std::max(yy - slope * xy, 0.0) / (count - 2) / xx);
  const double change = slope * (count - 1);
  if (std::abs(slope) <= kLeastStudentsT * error ||
      std::abs(change) < std::max(kLeastChange * mean, figure.least_change))
    return std::nullopt;
  return change_of(figure, mean - change / 2, mean + change / 2);
}

// For a span of any length. Viewers who come at random and are all admitted number a Poisson
// variable, which takes one visit's length to forget its value. Refusals only steady it.
std::optional<Drift> step_in_viewers(const Tally& first, const Tally& last, Duration visit) {
  const double before = first.concurrent_viewers();
  const double after = last.concurrent_viewers();
  const double deviation =
      std::sqrt((before + after) * std::min(1.0, seconds(visit) / seconds(first.span)));
  if (std::abs(after - before) <= std::max(kLeastDeviations * deviation, kLeastChange * before))
    return std::nullopt;
  return change_of(kViewers, before, after);
}

// Slots that were taken together come free together, a visit's length later. The means of long
// spans hide that, so this is Rayleigh's test on the moments of admission, period by period.
std::optional<Drift> waves_in(const std::deque<Visit>& visits, Duration from, Duration until,
                              Duration period) {
  // A batch counts once.
  std::set<Duration> moments;
  for (const Visit& visit : visits) {
    if (visit.outcome == Visit::Outcome::kServed && visit.answered() >= from)
      moments.insert(std::chrono::floor<std::chrono::milliseconds>(visit.answered()) / 100ms *
                     100ms);
  }
  std::map<int64_t, std::pair<std::complex<double>, double>> periods;
  for (const Duration moment : moments) {
    const int64_t number = (moment - from) / period;
    if (number >= (until - from) / period) break;
    auto& [sum, count] = periods[number];
    sum += std::polar(1.0, 2 * std::numbers::pi * seconds(moment) / seconds(period));
    ++count;
  }
  double z = 0;
  double admissions = 0;
  for (const auto& [number, each] : periods) {
    z += std::norm(each.first) / each.second;
    admissions += each.second;
  }
  if (z <= kLeastRayleighZ * static_cast<double>(periods.size())) return std::nullopt;
  const double amplitude = 2 * std::sqrt(z / admissions);
  if (amplitude < kLeastWave) return std::nullopt;
  return Drift{"admissions", fmt::format("admissions come in waves of ±{:.0f}%, {:.0f} s apart",
                                         100 * amplitude, seconds(period))};
}

}  // namespace

std::vector<Drift> find_drift(const std::deque<Visit>& visits, Duration from, Duration until) {
  std::vector<double> lengths;
  for (const Visit& visit : visits) {
    if (visit.watched_until > visit.watched_from)
      lengths.push_back(seconds(visit.watched_until - visit.watched_from));
  }
  if (lengths.empty()) return {};
  // Visits that the run's start or end has cut short must not count.
  const Duration visit = from_seconds(percentile(lengths, 0.9).value_or(0));

  std::vector<Tally> parts;
  parts.reserve(kParts);
  const Duration span = until - from;
  for (int64_t i = 0; i < kParts; ++i)
    parts.push_back(Tally::of(visits, from + span * i / kParts, from + span * (i + 1) / kParts));

  std::vector<Drift> found;
  const auto note = [&](std::optional<Drift> drift) {
    if (drift && std::ranges::count(found, drift->figure, &Drift::figure) == 0)
      found.push_back(std::move(*drift));
  };
  if (span / kParts >= visit) {
    for (const Figure& figure : kFigures) note(trend_in(figure, parts));
  }
  note(step_in_viewers(parts.front(), parts.back(), visit));
  note(waves_in(visits, from, until, visit));
  return found;
}

}  // namespace nadcast
