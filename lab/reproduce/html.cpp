#include "lab/reproduce/html.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lab/html/assets.hpp"
#include "lab/html/page.hpp"
#include "lab/html/plot.hpp"
#include "lab/reproduce/csv.hpp"

namespace nadcast::reproduce {
namespace {

constexpr std::array kVerdicts{Verdict::kConsistent, Verdict::kDisagrees, Verdict::kUndecided};

std::string shown(Estimate estimate, int decimals) {
  if (!std::isfinite(estimate.value)) return "no value";
  std::string text = fmt::format("{:.{}f}", estimate.value, decimals);
  if (estimate.half_width > 0) text += fmt::format(" ± {:.{}f}", estimate.half_width, decimals);
  return text;
}

std::string shown(const Finding& finding) {
  return shown(finding.ours, 1) + (std::isfinite(finding.ours.value) ? escaped(finding.unit) : "");
}

// The same throughout a table, so that its columns line up.
int decimals_for(const Plot& plot) {
  for (const Series& series : plot.series) {
    for (const Sample& sample : series.samples) {
      if (std::abs(sample.y.value) >= 200) return 0;
    }
  }
  return 1;
}

std::string heading(const Figure& figure) {
  return escaped(figure.numbered() ? fmt::format("Figure {}. {}", figure.id, figure.title)
                                   : figure.title);
}

PlotTable table_of(const Plot& plot) {
  constexpr std::array kSources{"measured", "model", "paper"};
  PlotTable table{plot.title, plot.x_label, plot.y_label, {}, plot.categories};
  for (const Series& series : plot.series) {
    PlotTable::Column& column = table.columns.emplace_back(series.name);
    column.source = kSources.at(static_cast<size_t>(series.source));
    for (const auto& [x, y] : series.samples) {
      const Estimate bar = y.known() ? y : Estimate();
      column.cells[x] = {
          series.source == Source::kPaper ? fmt::to_string(y.value) : shown(y, decimals_for(plot)),
          std::isfinite(y.value) ? std::optional(y.value) : std::nullopt, bar.low(), bar.high()};
    }
  }
  return table;
}

std::string badge(Verdict verdict, std::string_view text) {
  return fmt::format(R"(<span class="badge {}">{}</span>)", name_of(verdict), text);
}

std::string claims_html(const Figure& figure, std::string_view source) {
  std::string claims;
  for (const auto& [finding, paper, verdict, explanation] : figure.claims) {
    claims += fmt::format(
        "<tr><th>{}</th><td data-label=\"{}\">{}</td><td data-label=\"Ours\">{}</td>"
        "<td>{}</td></tr>\n",
        escaped(finding.what), source, escaped(paper), shown(finding),
        badge(verdict, name_of(verdict)));
    if (!explanation.empty())
      claims += fmt::format("<tr class=\"explanation\"><td colspan=\"4\">{}</td></tr>\n",
                            escaped(explanation));
  }
  std::string findings;
  for (const Finding& finding : figure.findings) {
    findings +=
        fmt::format("<tr><th>{}</th><td>{}</td></tr>\n", escaped(finding.what), shown(finding));
  }
  std::string html;
  if (!claims.empty())
    html += table_html(
        "claims", fmt::format("<th>Quantity</th><th>{}</th><th>Ours</th><th>Verdict</th>", source),
        claims);
  if (!findings.empty())
    html += table_html("claims", "<th>Also measured</th><th>Ours</th>", findings);
  return html;
}

std::string figure_html(const Figure& figure, std::string_view source) {
  std::string plots;
  for (const Plot& plot : figure.plots) plots += plot_html(table_of(plot));
  return fmt::format(
      "<section id=\"figure-{}\"><h2>{}</h2>\n<p>{} <span class=\"muted\">Data: {}</span></p>\n"
      "<div class=\"plots\">\n{}</div>\n{}</section>\n",
      escaped(figure.id), heading(figure), escaped(figure.method), escaped(csv_name(figure)), plots,
      claims_html(figure, source));
}

std::string summary_html(const Report& report) {
  std::string contents;
  for (const Figure& figure : report.figures) {
    contents += fmt::format(R"(<li><a href="#figure-{}">{}</a><span>)", escaped(figure.id),
                            heading(figure));
    for (const Verdict verdict : kVerdicts) {
      if (const size_t count = figure.count(verdict))
        contents += badge(verdict, fmt::format("{}: {}", name_of(verdict), count));
    }
    contents += "</span></li>\n";
  }
  std::string totals;
  for (const Verdict verdict : kVerdicts)
    totals += badge(verdict, fmt::format("{}: {}", name_of(verdict), report.count(verdict)));
  std::string method;
  for (const std::string& paragraph : report.method)
    method += fmt::format("<p>{}</p>\n", escaped(paragraph));
  return fmt::format(
      "<section><h2>{} against this run</h2>\n<p class=\"totals\">{}</p>\n"
      "<ul class=\"contents\">\n{}</ul></section>\n"
      "<section><h2>Method</h2>\n{}<p>{}</p></section>\n",
      report.is_own ? "The targets" : "The paper's statements", totals, contents, method,
      escaped(report.is_own ? kTargetRules : kVerdictRules));
}

}  // namespace

std::string to_html(const Report& report) {
  std::string sections = summary_html(report);
  for (const Figure& figure : report.figures)
    sections += figure_html(figure, report.is_own ? "Target" : "Paper");
  return html_page(report.title, report.citation, sections, kFiguresJs);
}

}  // namespace nadcast::reproduce
