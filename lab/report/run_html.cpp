// One run's part of the report.
#include <fmt/format.h>

#include "lab/html/page.hpp"
#include "lab/html/plot.hpp"
#include "lab/report/html.hpp"
#include "lab/report/summary.hpp"
#include "lab/run/statistics.hpp"
#include "lab/trace/diagram.hpp"

namespace nadcast {
namespace {

constexpr std::array kPercentiles{1, 10, 25, 50, 75, 90, 99};
constexpr size_t kMostStepsInWords = 150;

std::string traffic_table(const char* heading, const Json& parts, const Json& all) {
  std::vector<std::vector<std::string>> rows{{heading, "Messages", "Bytes", "Share of bytes"}};
  for (const auto& [name, sent] : parts.items()) {
    rows.push_back(
        {name, shown(sent["messages"]), shown(sent["bytes"]),
         fmt::format("{:.1f}%", 100 * sent["bytes"].get<double>() / all["bytes"].get<double>())});
  }
  return "<div>" + table_html(rows) + "</div>";
}

// Empty if there are no samples.
template <class Samples>
std::string distribution(const char* title, const char* unit, const Samples& samples,
                         double scale = 1) {
  PlotTable plot{title, "Percentile", unit, {{unit}}};
  for (const int rank : kPercentiles) {
    const std::optional<double> value = percentile(samples, rank / 100.0);
    if (!value) return {};
    plot.columns.front().cells[rank] = {rounded(*value * scale), *value * scale};
  }
  return plot_html(plot);
}

std::string distributions(const Observations& seen) {
  Counts counts;
  for (const Observations::Step& step : seen.measured) counts += step.counts;
  std::vector<double> waits;
  std::vector<double> start_ups;
  std::vector<double> stalls;
  for (const Visit& visit : seen.visits) {
    for (const Stall& stall : visit.stalls) stalls.push_back(seconds(stall.lasted));
    if (visit.outcome != Visit::Outcome::kServed || visit.answered() < seen.measured.front().from)
      continue;
    waits.push_back(seconds(visit.wait));
    if (visit.start_up) start_ups.push_back(seconds(*visit.start_up));
  }
  return distribution("Admission latency, from reserve to commit", "ms",
                      counts.admissions_by_latency_us, 1e-3) +
         distribution("Wait for the playlist", "s", waits) +
         distribution("Time to the first picture", "s", start_ups) +
         distribution("Length of a stall", "s", stalls);
}

std::string stories_html(const Trace& trace) {
  std::string html;
  for (const StoryHint& hint : stories_worth_reading(trace, 1)) {
    Story story = story_of(trace, hint.option, hint.id).value();
    const std::string diagram = svg_diagram(story);
    story.steps.resize(std::min(story.steps.size(), kMostStepsInWords));
    html += fmt::format(
        "<h3>One {}</h3>\n<p>{} <span class=\"muted\">For all of it: nadcast lab explain with --{} "
        "{}</span></p>\n"
        "<div class=\"scroll\">{}</div>\n<details><summary>In words</summary><pre "
        "class=\"steps\">{}</pre></details>\n",
        hint.kind, escaped(story.headline), hint.option, hint.id, diagram,
        escaped(in_words(story)));
  }
  return html;
}

}  // namespace

std::string run_html(const Json& figures, const Observations& seen, const Trace& stories) {
  const Json& overhead = figures["overhead"];
  return fmt::format(
      "{}<h3>Control traffic</h3>\n<div class=\"plots\">{}{}</div>\n<h3>Latency "
      "distributions</h3>\n<div class=\"plots\">{}</div>\n{}",
      timeline_html(figures.value("faults", Json::array()), seen),
      traffic_table("Type", overhead["by_type"], overhead),
      traffic_table("Sender", overhead["by_role"], overhead), distributions(seen),
      stories_html(stories));
}

}  // namespace nadcast
