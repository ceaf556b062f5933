#include "lab/reproduce/reproduction.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <set>

#include "lab/reproduce/csv.hpp"
#include "lab/reproduce/files.hpp"
#include "lab/reproduce/html.hpp"
#include "lab/reproduce/sarhan_das/figures.hpp"

namespace nadcast::reproduce {
namespace {

template <class Item>
const Item& find_named(const std::vector<Item>& items, std::string Item::* key,
                       const std::string& name, std::string_view kind) {
  const auto found = std::ranges::find(items, name, key);
  if (found != items.end()) return *found;
  std::vector<std::string> names(items.size());
  std::ranges::transform(items, names.begin(), key);
  throw std::invalid_argument(fmt::format("there is no {} \"{}\" to reproduce; choose from: {}",
                                          kind, name, fmt::join(names, ", ")));
}

std::string describe(const Paper& paper, const Sampling& sampling, size_t points) {
  return fmt::format(
      "This report rests on {} runs of nadcast's own roles and messages on virtual time, {} "
      "measured for {} h after {} h of warm-up, all from seed {}. Error bars and ± are 95% "
      "intervals by batch means. Those of ratios and differences treat the runs as independent, "
      "which makes them too wide where runs share their arrivals. points.csv has each run's "
      "command.",
      points, paper.timed_runs, sampling.hours, sampling.warmup_hours, sampling.seed);
}

Report draw(const Paper& paper, const Sampling& sampling, const Results& results) {
  const Bench bench{sampling, [&](const Point& point, const std::string& key) {
                      const Measures& measures = results.at(point.command());
                      if (const auto found = measures.find(key); found != measures.end())
                        return found->second;
                      throw std::runtime_error(
                          fmt::format("`{}` printed no number for {}", point.command(), key));
                    }};
  Report report{paper.title, paper.citation, paper.method, {}, paper.is_own};
  report.method.push_back(describe(paper, sampling, results.size()));
  for (const FigureRecipe& recipe : paper.figures) {
    report.figures.push_back(recipe.draw(bench));
    report.figures.back().id = recipe.id;
  }
  return report;
}

}  // namespace

Paper find_paper(const std::string& name, const std::vector<std::string>& figures) {
  const std::vector<Paper> papers{sarhan_das::paper(), cho_shin_paper(), curcio_paper(),
                                  imp_paper(), coordination_study()};
  Paper paper = find_named(papers, &Paper::name, name, "paper");
  std::set<std::string> chosen;
  for (const std::string& id : figures)
    chosen.insert(find_named(paper.figures, &FigureRecipe::id, id, "figure").id);
  if (!chosen.empty()) {
    std::erase_if(paper.figures,
                  [&](const FigureRecipe& recipe) { return !chosen.contains(recipe.id); });
  }
  return paper;
}

std::vector<Point> points_of(const Paper& paper, const Sampling& sampling) {
  std::vector<Point> points;
  std::set<std::string> seen;
  const Bench recorder{sampling, [&](const Point& point, const std::string&) {
                         if (seen.insert(point.command()).second) points.push_back(point);
                         return Estimate{std::numeric_limits<double>::quiet_NaN()};
                       }};
  for (const FigureRecipe& recipe : paper.figures) recipe.draw(recorder);
  return points;
}

Report reproduce(const Paper& paper, const Sampling& sampling, const Workers& workers,
                 const std::filesystem::path& folder) {
  const Results results = run_points(points_of(paper, sampling), workers, folder / "points");
  Report report = draw(paper, sampling, results);
  for (const Figure& figure : report.figures)
    write_whole(folder / csv_name(figure), to_csv(figure));
  write_whole(folder / "claims.csv", claims_csv(report));
  write_whole(folder / "points.csv", to_csv(results));
  write_whole(folder / kReportFile, to_html(report));
  return report;
}

}  // namespace nadcast::reproduce
