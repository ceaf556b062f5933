// The figures of mixed traffic: how busy the disks were, how files fared beside the video, and how
// near to their deadlines ordered stripes came.
#include <numeric>

#include "lab/run/estimator.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {
namespace {

// Curcio and others, section 6.
constexpr double kFrameS = 0.033;
constexpr double kOnTimeShare = 0.99;

constexpr std::array kCompletionsS{-1.0,  -0.8,  -0.6, -0.5, -0.4,    -0.3, -0.2, -0.1,
                                   -0.04, -0.02, 0.0,  0.02, kFrameS, 0.06, 0.1};
constexpr std::array kResponsesS{0.125, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0};

double busiest_disk_s(const Span& span) {
  double most = 0;
  for (const auto& [disk, busy_s] : span.counts.busy_s_by_disk) most = std::max(most, busy_s);
  return most;
}

std::optional<double> mean_response_s(const Span& span) {
  const std::vector<double>& all = span.file_responses_s;
  return ratio(std::reduce(all.begin(), all.end()), static_cast<double>(all.size()));
}

std::optional<double> share_answered_within(const Span& span, double limit_s) {
  const std::vector<double>& all = span.file_responses_s;
  const auto count = std::ranges::count_if(all, [&](double took) { return took <= limit_s; });
  return ratio(static_cast<double>(count), static_cast<double>(all.size()));
}

// Under EDL, a change of the anticipation moves every guaranteed read by the same time, and so
// changes the lateness of each by that time.
std::optional<double> least_anticipation_s(const Config& config, const Span& span) {
  const std::optional<double> late_ms =
      percentile(span.counts.stripes_by_lateness_ms, kOnTimeShare);
  if (config.disk_order != DiskOrder::kEdl || !late_ms) return std::nullopt;
  return std::max((config.anticipation_ms + *late_ms) / 1000 - kFrameS, 0.0);
}

std::optional<double> share_no_later_than(const Span& span, double lateness_s) {
  double count_within = 0;
  for (const auto& [up_to_ms, count] : span.counts.stripes_by_lateness_ms)
    count_within += up_to_ms <= std::round(lateness_s * 1000) ? count : 0;
  return ratio(count_within, total_of(span.counts.stripes_by_lateness_ms));
}

// Compares the copy with the drive model's transfer rate, as if it needed no seek and no sync.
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

void add_mixed_figures(Json& figures, Estimator& estimator, const Scenario& scenario,
                       const FileUse& files) {
  const Config& config = scenario.cluster;
  const Span& whole = estimator.whole;
  const auto disks = static_cast<double>(config.disk_count());
  const auto disk_s = [&](const Span& span) { return disks * seconds(span.viewers.span); };
  estimator.add("/disk_utilization",
                [&](const Span& span) { return ratio(span.counts["busy_s"], disk_s(span)); });
  estimator.add("/busiest_disk_utilization", [&](const Span& span) {
    return ratio(busiest_disk_s(span) * disks, disk_s(span));
  });

  estimator.add("/anticipation_s",
                [&](const Span& span) { return least_anticipation_s(config, span); });
  if (const double stripes = total_of(whole.counts.stripes_by_lateness_ms); stripes > 0) {
    figures["ordered_stripes"] = figure(stripes);
    estimator.add("/on_time_share",
                  [](const Span& span) { return share_no_later_than(span, kFrameS); });
  }
  if (const std::optional<double> least = least_anticipation_s(config, whole)) {
    const double spare_s = config.anticipation_ms / 1000 - *least;
    estimator.add_distribution("completion_cdf", kCompletionsS,
                               [&](const Span& span, double late_s) {
                                 return share_no_later_than(span, late_s - spare_s);
                               });
  }

  estimator.add("/file_response_s", mean_response_s);
  if (scenario.files.rate_per_s == 0 && scenario.files.copy_bytes == 0) return;
  figures["file_requests"] = whole.file_responses_s.size();
  figures["file_response_p99_s"] = figure(percentile(whole.file_responses_s, 0.99));
  figures["failed_files"] = files.failed;
  figures["wrong_files"] = files.wrong;
  if (scenario.files.rate_per_s > 0)
    estimator.add_distribution("file_response_cdf", kResponsesS, share_answered_within);
  const double free_disks = disks * (1 - whole.counts["streams_s"] / disk_s(whole));
  if (scenario.files.copy_bytes > 0) figures["copy"] = copy_figures(config, files, free_disks);
}

}  // namespace nadcast
