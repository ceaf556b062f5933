#include "lab/run/mixed_figures.hpp"

#include <fmt/core.h>

#include <numeric>

#include "lab/run/statistics.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {
namespace {

// Curcio and others, section 6.
constexpr double kFrameS = 0.033;
constexpr double kOnTimeShare = 0.99;

constexpr std::array kCompletionsS{-1.0,  -0.8,  -0.6, -0.5, -0.4,    -0.3, -0.2, -0.1,
                                   -0.04, -0.02, 0.0,  0.02, kFrameS, 0.06, 0.1};
constexpr std::array kResponsesS{0.125, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0};

// Steps that follow each other, taken together.
class Period {
 public:
  Period(const Scenario& scenario, const Observations& seen,
         std::span<const Observations::Step> steps)
      : config_(scenario.cluster) {
    const Duration from = steps.front().from;
    const Duration until = steps.back().until;
    for (const Observations::Step& step : steps) counts_ += step.counts;
    disks_ = static_cast<double>(config_.disk_count());
    disk_seconds_ = disks_ * seconds(until - from);
    for (const auto& [answered, took] : seen.files.requests) {
      if (answered >= from && answered < until) responses_s_.push_back(seconds(took));
    }
    for (const auto& [up_to_ms, count] : counts_.stripes_by_lateness_ms) stripes_ += count;
  }

  std::optional<double> utilization() const { return ratio(counts_["busy_s"], disk_seconds_); }
  std::optional<double> highest_utilization() const {
    double busiest_s = 0;
    for (const auto& [disk, busy_s] : counts_.busy_s_by_disk)
      busiest_s = std::max(busiest_s, busy_s);
    return ratio(busiest_s * disks_, disk_seconds_);
  }
  double free_disks() const { return disks_ * (1 - counts_["streams_s"] / disk_seconds_); }

  const std::vector<double>& responses_s() const { return responses_s_; }
  std::optional<double> mean_response_s() const {
    return ratio(std::reduce(responses_s_.begin(), responses_s_.end()),
                 static_cast<double>(responses_s_.size()));
  }
  std::optional<double> share_answered_within(double limit_s) const {
    const auto count =
        std::ranges::count_if(responses_s_, [&](double took) { return took <= limit_s; });
    return ratio(static_cast<double>(count), static_cast<double>(responses_s_.size()));
  }

  double stripes() const { return stripes_; }

  // Under EDL, another anticipation moves every guaranteed read by the same time, and so does the
  // same to their lateness.
  std::optional<double> least_anticipation_s() const {
    if (config_.disk_order != DiskOrder::kEdl) return std::nullopt;
    double so_far = 0;
    for (const auto& [up_to_ms, count] : counts_.stripes_by_lateness_ms) {
      so_far += count;
      if (count > 0 && so_far >= kOnTimeShare * stripes_)
        return std::max((config_.anticipation_ms + up_to_ms) / 1000 - kFrameS, 0.0);
    }
    return std::nullopt;
  }

  std::optional<double> share_no_later_than(double lateness_s) const {
    double count_within = 0;
    for (const auto& [up_to_ms, count] : counts_.stripes_by_lateness_ms)
      count_within += up_to_ms <= std::round(lateness_s * 1000) ? count : 0;
    return ratio(count_within, stripes_);
  }

 private:
  const Config& config_;
  Counts counts_;
  double disks_ = 0;
  double disk_seconds_ = 0;
  double stripes_ = 0;
  std::vector<double> responses_s_;
};

// Gives each figure with its interval.
class Estimator {
 public:
  Estimator(Json& figures, const Scenario& scenario, const Observations& seen)
      : whole(scenario, seen, seen.measured), figures_(figures) {
    for (size_t batch = 0; batch < kBatches; ++batch)
      batches_.emplace_back(
          scenario, seen, std::span(seen.measured).subspan(batch * kStepsPerBatch, kStepsPerBatch));
  }

  void add(const std::string& path,
           const std::function<std::optional<double>(const Period&)>& measure) {
    std::vector<double> means;
    for (const Period& batch : batches_) {
      if (const std::optional<double> mean = measure(batch)) means.push_back(*mean);
    }
    figures_[Json::json_pointer(path)] = figure(measure(whole));
    figures_["interval_95"][Json::json_pointer(path)] = figure(half_width_95(means));
  }

  void add_distribution(
      const std::string& name, std::span<const double> points,
      const std::function<std::optional<double>(const Period&, double)>& share_at) {
    figures_[name] = Json::object();
    figures_["interval_95"][name] = Json::object();
    for (const double point : points)
      add(fmt::format("/{}/{}", name, point),
          [&](const Period& period) { return share_at(period, point); });
  }

  const Period whole;

 private:
  Json& figures_;
  std::vector<Period> batches_;
};

// Against the model's transfer rate, as if the copy needed no seek and no sync.
Json copy_figures(const Config& config, const FileUse& use, double free_disks) {
  const DriveModel* model = find_drive_model(config.device).value();
  const double slack_rate = model ? free_disks * static_cast<double>(model->bytes_per_second) : 0;
  const auto share = [&](std::optional<bool> writes) {
    double bytes = 0;
    double slack_bytes = 0;
    for (const FileUse::Pass& pass : use.passes) {
      if (writes.value_or(pass.is_write) != pass.is_write) continue;
      bytes += static_cast<double>(pass.disk_bytes);
      slack_bytes += slack_rate * seconds(pass.took);
    }
    return figure(ratio(bytes, slack_bytes));
  };
  return {{"passes", use.passes.size()},
          {"slack_bytes_per_s", model ? figure(std::round(slack_rate)) : Json()},
          {"slack_share", share(std::nullopt)},
          {"writing_slack_share", share(true)},
          {"reading_slack_share", share(false)}};
}

}  // namespace

void add_mixed_figures(Json& figures, const Scenario& scenario, const Observations& seen) {
  Estimator estimator(figures, scenario, seen);
  const Period& whole = estimator.whole;
  estimator.add("/disk_utilization", &Period::utilization);
  estimator.add("/busiest_disk_utilization", &Period::highest_utilization);

  estimator.add("/anticipation_s", &Period::least_anticipation_s);
  if (whole.stripes() > 0) {
    figures["ordered_stripes"] = figure(whole.stripes());
    estimator.add("/on_time_share",
                  [](const Period& period) { return period.share_no_later_than(kFrameS); });
  }
  if (const std::optional<double> least = whole.least_anticipation_s()) {
    const double spare_s = scenario.cluster.anticipation_ms / 1000 - *least;
    estimator.add_distribution("completion_cdf", kCompletionsS,
                               [&](const Period& period, double lateness_s) {
                                 return period.share_no_later_than(lateness_s - spare_s);
                               });
  }

  estimator.add("/file_response_s", &Period::mean_response_s);
  if (scenario.files.rate_per_s == 0 && scenario.files.copy_bytes == 0) return;
  figures["file_requests"] = whole.responses_s().size();
  figures["file_response_p99_s"] = figure(percentile(whole.responses_s(), 0.99));
  figures["failed_files"] = seen.files.failed;
  figures["wrong_files"] = seen.files.wrong;
  if (scenario.files.rate_per_s > 0)
    estimator.add_distribution("file_response_cdf", kResponsesS, &Period::share_answered_within);
  if (scenario.files.copy_bytes > 0)
    figures["copy"] = copy_figures(scenario.cluster, seen.files, whole.free_disks());
}

}  // namespace nadcast
