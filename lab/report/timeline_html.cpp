// A run's course through time, and what became of its faults.
#include <fmt/format.h>

#include "lab/html/assets.hpp"
#include "lab/html/page.hpp"
#include "lab/recovery/recovery.hpp"
#include "lab/report/html.hpp"
#include "lab/run/figures.hpp"
#include "lab/run/tally.hpp"

namespace nadcast {
namespace {

using Step = Observations::Step;

constexpr std::string_view kNotes =
    "Detected: from the fault until the status showed a target as down, slow or damaged. Repaired: "
    "from the fault's end until it showed them all as well. A dash means that it never did. "
    "Recovery messages are those of the types that watching alone does not need: probes, claims, "
    "inventories, the catalog and repairs. Faults that overlap share their counts. While the file "
    "manager or the gateway is down the counters cannot be read, and the last three plots show "
    "their mean over that time.";

std::string plot(std::string_view caption, const std::vector<Step>& steps,
                 const std::function<double(const Step&)>& value_of) {
  Json points = Json::array();
  for (const Step& step : steps)
    points.push_back({figure(seconds(step.from)), figure(value_of(step))});
  if (!steps.empty()) points.push_back({figure(seconds(steps.back().until)), points.back()[1]});
  return fmt::format(
      "<figure class=\"wide\"><figcaption>{0}</figcaption><div class=\"plot strip\">"
      "<canvas role=\"img\" aria-label=\"{0}\" data-points=\"{1}\"></canvas></div></figure>\n",
      caption, points.dump());
}

std::string plots(const Observations& seen) {
  std::vector<Step> all = seen.warm_up;
  all.insert(all.end(), seen.measured.begin(), seen.measured.end());
  const std::vector<Step> read = steps_read(seen);
  const auto tally = [&](const Step& step) {
    return Tally::of(seen.visits, step.from, step.until);
  };
  const auto rate = [](const Step& step, double count) {
    return count / seconds(step.until - step.from);
  };
  return plot("Viewers", all, [&](auto& step) { return tally(step).concurrent_viewers(); }) +
         plot("Stalls begun", all, [&](auto& step) { return tally(step).stalls; }) +
         plot("Degraded reads a second", read,
              [&](auto& step) { return rate(step, step.counts["degraded_reads"]); }) +
         plot("Shards repaired a second", read,
              [&](auto& step) { return rate(step, step.counts["repaired_shards"]); }) +
         plot("Control traffic, kB a second", read,
              [&](auto& step) { return rate(step, step.counts.control().bytes / 1000); });
}

std::string table(const Json& faults) {
  const auto time = [](const Json& value) {
    return value.is_null() ? "–" : fmt::format("{:.1f} s", value.get<double>());
  };
  std::string html =
      "<div class=\"scroll\"><table class=\"numbers\"><thead><tr><th>Fault<th>At<th>Ended"
      "<th>Detected in<th>Repaired in<th>Stalls<th>Degraded reads<th>Shards repaired"
      "<th>Recovery messages<th>Recovery kB</thead><tbody>\n";
  size_t number = 0;
  for (const Json& fault : faults) {
    const Json& cost = fault["recovery_control"];
    html += fmt::format(
        "<tr><th>{}. {}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{:.1f}\n", ++number,
        escaped(fault["fault"].get<std::string>()), time(fault["at_s"]), time(fault["ended_s"]),
        time(fault["detect_s"]), time(fault["repair_s"]), fault["stalls"].dump(),
        fault["degraded_reads"].dump(), fault["repaired_shards"].dump(), cost["messages"].dump(),
        cost["bytes"].get<double>() / 1000);
  }
  return html + "</tbody></table></div>\n";
}

}  // namespace

std::string timeline_html(const Json& faults, const Observations& seen) {
  const double length = seconds(seen.measured.back().until);
  Json run{{"length_s", length}, {"faults", Json::array()}};
  for (const Json& fault : faults) {
    const Json& ended = fault["ended_s"];
    run["faults"].push_back(
        {{"from", fault["at_s"]}, {"until", ended.is_null() ? Json(length) : ended}});
  }
  const std::string of_faults =
      faults.empty()
          ? ""
          : fmt::format("<h3>Faults</h3>\n{}<p class=\"muted\">{}</p>\n", table(faults), kNotes);
  return fmt::format("{}<div data-run=\"{}\"><h3>Timeline</h3>\n{}</div>\n", of_faults,
                     escaped(run.dump()), plots(seen));
}

std::string fault_page(std::string_view title, const Json& faults, const Observations& seen) {
  return html_page("Fault report", title, timeline_html(faults, seen), kTimelineJs);
}

}  // namespace nadcast
