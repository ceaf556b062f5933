// Computes a figure over a run's measured time, and its 95% confidence interval by batch means.
#pragma once

#include "lab/run/figures.hpp"
#include "lab/run/tally.hpp"

namespace nadcast {

// The totals of consecutive steps of a run.
struct Span {
  Tally viewers;
  Counts counts;
  std::vector<double> file_responses_s;

  Span(const Observations& seen, std::span<const Observations::Step> steps)
      : viewers(Tally::of(seen.visits, steps.front().from, steps.back().until)) {
    for (const Observations::Step& step : steps) counts += step.counts;
    for (const auto& [answered, took] : seen.files.requests) {
      if (answered >= steps.front().from && answered < steps.back().until)
        file_responses_s.push_back(seconds(took));
    }
  }
};

class Estimator {
 public:
  Estimator(Json& figures, const Observations& seen)
      : whole(seen, seen.measured), figures_(figures) {
    for (size_t first = 0; first < kBatches * kStepsPerBatch; first += kStepsPerBatch)
      batches_.emplace_back(seen, std::span(seen.measured).subspan(first, kStepsPerBatch));
  }

  // Stores the figure in `figures` and its half width in `intervals`, both at this JSON pointer.
  void add(const std::string& path,
           const std::function<std::optional<double>(const Span&)>& measure) {
    std::vector<double> means;
    for (const Span& batch : batches_) {
      if (const std::optional<double> mean = measure(batch)) means.push_back(*mean);
    }
    figures_[Json::json_pointer(path)] = figure(measure(whole));
    intervals[Json::json_pointer(path)] = figure(half_width_95(means));
  }

  void add_distribution(const std::string& name, std::span<const double> points,
                        const std::function<std::optional<double>(const Span&, double)>& share_at) {
    figures_[name] = intervals[name] = Json::object();
    for (const double point : points)
      add(fmt::format("/{}/{}", name, point),
          [&](const Span& span) { return share_at(span, point); });
  }

  const Span whole;
  Json intervals;

 private:
  Json& figures_;
  std::vector<Span> batches_;
};

// Adds the figures of mixed traffic, which mixed_figures.cpp computes.
void add_mixed_figures(Json& figures, Estimator& estimator, const Scenario& scenario,
                       const FileUse& files);

}  // namespace nadcast
