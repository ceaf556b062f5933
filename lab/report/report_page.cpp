// report.html: the compared figures, and then each point's own run.
#include <fmt/format.h>

#include "lab/html/assets.hpp"
#include "lab/html/page.hpp"
#include "lab/html/plot.hpp"
#include "lab/report/html.hpp"
#include "lab/report/summary.hpp"
#include "lab/scenario/experiment.hpp"

namespace nadcast {
namespace {

// More would make the page slow to open.
constexpr size_t kMostRunsShown = 24;

using Points = std::vector<ComparedPoint>;

PlotTable::Cell cell_of(const ComparedPoint& point, const std::string& figure) {
  const std::optional<Interval95> found = interval_at(point.summary, figure);
  if (!found) return {"no value"};
  return {found->text(rounded), found->mean, found->low, found->high};
}

// Each combination of the other keys is a series.
std::string plot_against(const std::string& key, const std::string& figure, const Points& points) {
  const bool is_numeric = std::ranges::all_of(
      points, [&](const ComparedPoint& point) { return point.distinction[key].is_number(); });
  PlotTable plot{fmt::format("{} against {}", figure, key), key, figure};
  for (const ComparedPoint& point : points) {
    Json others = point.distinction;
    others.erase(key);
    const std::string name = others.empty() ? figure : label_of(others);
    auto column = std::ranges::find(plot.columns, name, &PlotTable::Column::name);
    if (column == plot.columns.end()) column = plot.columns.insert(column, {name});

    const Json& value = point.distinction[key];
    const std::string category = value.is_string() ? value.get<std::string>() : shown(value);
    const auto place = std::ranges::find(plot.categories, category) - plot.categories.begin();
    if (!is_numeric && place == std::ssize(plot.categories)) plot.categories.push_back(category);
    column->cells[is_numeric ? value.get<double>() : static_cast<double>(place)] =
        cell_of(point, figure);
  }
  return plot_html(plot);
}

std::string figures_html(const std::vector<std::string>& compared, const Points& points) {
  if (points.front().distinction.empty()) {
    std::vector<std::vector<std::string>> rows{{"Figure", "Value"}};
    for (const std::string& figure : compared)
      rows.push_back({figure, cell_of(points.front(), figure).text});
    return "<figure>" + table_html(rows) + "</figure>";
  }
  std::string plots;
  for (const std::string& figure : compared) {
    for (const auto& item : points.front().distinction.items()) {
      const auto differs = [&](const ComparedPoint& point) {
        return point.distinction[item.key()] != item.value();
      };
      if (points.size() == 1 || std::ranges::any_of(points, differs))
        plots += plot_against(item.key(), figure, points);
    }
  }
  return "<div class=\"plots\">\n" + plots + "</div>\n";
}

std::string expectations_html(size_t checked, const std::vector<std::string>& failures) {
  if (checked == 0) return {};
  std::string items;
  for (const std::string& failure : failures)
    items += fmt::format("<li>{}</li>\n", escaped(failure));
  return fmt::format(
      "<section><h2>Expectations</h2>\n<p class=\"totals\"><span class=\"badge {}\">{} of {} "
      "met</span></p>\n<ul>{}</ul></section>\n",
      failures.empty() ? "consistent" : "disagrees", checked - failures.size(), checked, items);
}

std::string runs_html(const Points& points, const Json& seed) {
  std::string html;
  for (size_t i = 0; i < std::min(points.size(), kMostRunsShown); ++i) {
    html += fmt::format("<details class=\"run\"{}><summary>{}{}seed {}</summary>\n{}</details>\n",
                        i == 0 ? " open" : "", escaped(points[i].label),
                        points[i].label.empty() ? "" : ", ", shown(seed), points[i].html);
  }
  if (points.size() > kMostRunsShown)
    html += fmt::format("<p class=\"muted\">The other {} are in the CSV files.</p>\n",
                        points.size() - kMostRunsShown);
  return html;
}

}  // namespace

std::string report_page(const Json& result, const std::vector<std::string>& compared,
                        const Points& points, const std::vector<std::string>& failures) {
  const size_t seeds = result.value("seeds", Json::array({0})).size();
  const char* host = result["host"] == "sim"     ? "On virtual time"
                     : result["compose"] == true ? "Under Compose"
                                                 : "On real processes";
  const std::string method =
      seeds > 1
          ? fmt::format(
                "Each figure is the mean of {} seeds, with its 95% interval by Student's t.", seeds)
          : "From one seed. An interval is by batch means, which only some figures have; --seeds "
            "gives one to all.";
  return html_page(
      result["scenario"].get<std::string>(),
      fmt::format("{}, with nadcast {}", host, result["version"].get<std::string>()),
      fmt::format("{}<section><h2>Figures</h2>\n<p>{}</p>\n{}</section>\n<section><h2>Runs</"
                  "h2>\n{}</section>\n",
                  expectations_html(result.value("expectations", size_t{0}), failures), method,
                  figures_html(compared, points), runs_html(points, result["seed"])),
      fmt::format("{}{}", kFiguresJs, kTimelineJs));
}

}  // namespace nadcast
