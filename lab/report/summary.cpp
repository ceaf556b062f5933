#include "lab/report/summary.hpp"

#include <numeric>

#include "lab/run/figures.hpp"
#include "lab/run/statistics.hpp"
#include "lab/scenario/parameters.hpp"

namespace nadcast {
namespace {

constexpr std::array<std::string_view, 7> kNotFigures{
    "label", "seed", "settings", "resolved", "interval_95", "drift", "expect"};

bool mentions_any(std::string_view figure, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(
      words, [&](std::string_view word) { return figure.find(word) != std::string_view::npos; });
}

// The same place in each run's figures. Null where a run lacks it.
using Places = std::vector<const Json*>;

Places step_into(const Places& places, const Json::json_pointer& step) {
  Places inner;
  for (const Json* place : places)
    inner.push_back(place && place->contains(step) ? &(*place)[step] : nullptr);
  return inner;
}

Json summary_of_number(const Places& places, const std::string& path, const Json* own_interval) {
  std::vector<double> values;
  for (const Json* place : places) {
    if (place && place->is_number()) values.push_back(*place);
    // A type of message is listed only if it was sent.
    if (!place && mentions_any(path, {".by_type."})) values.push_back(0);
  }
  if (values.empty())
    return {{"mean", nullptr},
            {"interval_95", nullptr},
            {"low", nullptr},
            {"high", nullptr},
            {"seeds", 0}};
  const double mean =
      std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
  const Interval95 interval =
      Interval95::of(path, mean,
                     own_interval && own_interval->is_number() ? own_interval->get<double>()
                                                               : half_width_95(values));
  return {{"mean", figure(mean)},
          {"interval_95", figure(interval.half_width)},
          {"low", figure(interval.low)},
          {"high", figure(interval.high)},
          {"seeds", values.size()}};
}

// `intervals` is the same place among a lone run's own intervals.
Json summary_of(const Places& places, const std::string& path, const Json* intervals) {
  Json summary;
  for (const Json* place : places) {
    if (!place || place->is_null()) continue;
    if (place->is_number()) return summary_of_number(places, path, intervals);
    if (!place->is_structured()) return *place;
    if (summary.is_null()) summary = Json(place->type());
    for (const auto& item : place->items()) {
      const auto step = Json::json_pointer() / item.key();
      if (summary.contains(step) ||
          (path.empty() &&
           (item.value().is_string() || std::ranges::count(kNotFigures, item.key()) > 0)))
        continue;
      summary[step] = summary_of(step_into(places, step),
                                 path.empty() ? item.key() : fmt::format("{}.{}", path, item.key()),
                                 step_into({intervals}, step).front());
    }
  }
  return summary.is_null() ? summary_of_number(places, path, nullptr) : summary;
}

}  // namespace

Interval95 Interval95::of(std::string_view figure, double mean, std::optional<double> half_width) {
  Interval95 interval{mean, half_width, mean - half_width.value_or(0),
                      mean + half_width.value_or(0)};
  if (!mentions_any(figure, {"anticipation", "extra_control"}))
    interval.low = std::max(interval.low, std::min(mean, 0.0));
  if (mentions_any(figure, {"defection", "utilization", "_cdf", "on_time_share", "io_resolution"}))
    interval.high = std::min(interval.high, std::max(mean, 1.0));
  return interval;
}

std::string Interval95::text(const std::function<std::string(double)>& format) const {
  if (half_width.value_or(0) == 0) return format(mean);
  if (low == mean - *half_width && high == mean + *half_width)
    return fmt::format("{} ± {}", format(mean), format(*half_width));
  return fmt::format("{} ({} to {})", format(mean), format(low), format(high));
}

Json summarize(const std::vector<const Json*>& runs) {
  return summary_of(runs, "", runs.size() == 1 ? find_path(*runs.front(), "interval_95") : nullptr);
}

std::optional<Interval95> interval_at(const Json& summary, std::string_view figure) {
  const Json* found = find_path(summary, figure);
  if (!found || !found->is_object() || !found->value("mean", Json()).is_number())
    return std::nullopt;
  const Json& width = (*found)["interval_95"];
  return Interval95::of(figure, (*found)["mean"],
                        width.is_null() ? std::nullopt : std::optional(width.get<double>()));
}

std::string rounded(double number) {
  return std::abs(number) >= 1000 ? fmt::format("{:.0f}", number) : fmt::format("{:.4g}", number);
}

}  // namespace nadcast
