#include "lab/reproduce/csv.hpp"

#include <fmt/format.h>

#include <cmath>

#include "lab/scenario/csv.hpp"

namespace nadcast::reproduce {
namespace {

std::string number(double value) {
  return std::isfinite(value) ? fmt::format("{:.6g}", value) : "";
}

// Two fields.
std::string numbers(Estimate estimate) {
  return number(estimate.value) + ',' +
         (estimate.half_width > 0 ? number(estimate.half_width) : "");
}

std::string row(std::initializer_list<std::string> fields) {
  return fmt::format("{}\r\n", fmt::join(fields, ","));
}

std::string claim_row(const Figure& figure, const Finding& finding, std::string_view paper,
                      std::string_view verdict, std::string_view explanation) {
  const std::string_view unit = finding.unit;
  return row({csv_text(figure.id), csv_text(finding.what), csv_text(paper), numbers(finding.ours),
              csv_text(unit.substr(unit.starts_with(' ') ? 1 : 0)), csv_text(verdict),
              csv_text(explanation)});
}

}  // namespace

std::string csv_name(const Figure& figure) {
  return fmt::format("{}{}.csv", figure.numbered() ? "figure-" : "", figure.id);
}

std::string to_csv(const Figure& figure) {
  std::string csv = row({"plot,series,x_label,x,y_label,y,half_width_95"});
  for (size_t place = 1; const Plot& plot : figure.plots) {
    const std::string name = plot.title.empty() ? std::to_string(place) : csv_text(plot.title);
    ++place;
    for (const Series& series : plot.series) {
      for (const Sample& sample : series.samples) {
        const std::string x = plot.categories.empty()
                                  ? number(sample.x)
                                  : csv_text(plot.categories.at(static_cast<size_t>(sample.x)));
        csv += row({name, csv_text(series.name), csv_text(plot.x_label), x, csv_text(plot.y_label),
                    numbers(sample.y)});
      }
    }
  }
  return csv;
}

std::string to_csv(const Results& results) {
  std::string csv = row({"command,measure,value,half_width_95"});
  for (const auto& [command, measures] : results) {
    for (const auto& [key, estimate] : measures)
      csv += row({csv_text(command), csv_text(key), numbers(estimate)});
  }
  return csv;
}

std::string claims_csv(const Report& report) {
  std::string csv = row({"figure,quantity,paper,ours,half_width_95,unit,verdict,explanation"});
  for (const Figure& figure : report.figures) {
    for (const auto& [finding, paper, verdict, explanation] : figure.claims)
      csv += claim_row(figure, finding, paper, name_of(verdict), explanation);
    for (const Finding& finding : figure.findings) csv += claim_row(figure, finding, "", "", "");
  }
  return csv;
}

}  // namespace nadcast::reproduce
