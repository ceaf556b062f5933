#include "lab/reproduce/html.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "lab/html/assets.hpp"
#include "lab/html/page.hpp"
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

std::string table(std::string_view kind, std::string_view head, std::string_view rows) {
  return fmt::format(
      "<div class=\"scroll\"><table class=\"{}\">\n<thead><tr>{}</tr></thead>\n"
      "<tbody>\n{}</tbody></table></div>\n",
      kind, head, rows);
}

std::string cell(const Series& series, double x, int decimals) {
  const auto sample = std::ranges::find(series.samples, x, &Sample::x);
  if (sample == series.samples.end()) return "<td></td>";
  const Estimate y = sample->y;
  if (series.source == Source::kPaper) return fmt::format(R"(<td data-y="{0}">{0}</td>)", y.value);
  if (!std::isfinite(y.value)) return fmt::format("<td>{}</td>", shown(y, decimals));
  return fmt::format(R"(<td data-y="{:.6g}" data-error="{:.6g}">{}</td>)", y.value,
                     y.known() ? y.half_width : 0, shown(y, decimals));
}

// report.js draws the plot from this table, so the two cannot differ.
std::string plot_html(const Plot& plot) {
  constexpr std::array kSources{"measured", "model", "paper"};
  std::string head = fmt::format("<th>{}</th>", escaped(plot.x_label));
  std::set<double> xs;
  for (const Series& series : plot.series) {
    head += fmt::format(R"(<th data-source="{}">{}</th>)",
                        kSources.at(static_cast<size_t>(series.source)), escaped(series.name));
    for (const Sample& sample : series.samples) xs.insert(sample.x);
  }
  std::string rows;
  for (const double x : xs) {
    rows +=
        fmt::format(R"(<tr><th data-x="{}">{}</th>)", x,
                    plot.categories.empty() ? fmt::format("{:g}", x)
                                            : escaped(plot.categories.at(static_cast<size_t>(x))));
    for (const Series& series : plot.series) rows += cell(series, x, decimals_for(plot));
    rows += "</tr>\n";
  }
  return fmt::format(
      "<figure data-type=\"{}\" data-y-label=\"{}\"><figcaption>{}</figcaption>\n"
      "<div class=\"plot\"><canvas role=\"img\" aria-label=\"A plot of the table below\">"
      "</canvas></div>\n{}</figure>\n",
      plot.categories.empty() ? "line" : "bar", escaped(plot.y_label),
      escaped(plot.title.empty() ? plot.y_label : plot.title), table("numbers", head, rows));
}

std::string badge(Verdict verdict, std::string_view text) {
  return fmt::format(R"(<span class="badge {}">{}</span>)", name_of(verdict), text);
}

std::string claims_html(const Figure& figure) {
  std::string claims;
  for (const auto& [finding, paper, verdict, explanation] : figure.claims) {
    claims += fmt::format(
        "<tr><th>{}</th><td data-label=\"Paper\">{}</td><td data-label=\"Ours\">{}</td>"
        "<td>{}</td></tr>\n",
        escaped(finding.what), escaped(paper), shown(finding), badge(verdict, name_of(verdict)));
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
    html += table("claims", "<th>Quantity</th><th>Paper</th><th>Ours</th><th>Verdict</th>", claims);
  if (!findings.empty()) html += table("claims", "<th>Also measured</th><th>Ours</th>", findings);
  return html;
}

std::string figure_html(const Figure& figure) {
  std::string plots;
  for (const Plot& plot : figure.plots) plots += plot_html(plot);
  return fmt::format(
      "<section id=\"figure-{}\"><h2>{}</h2>\n<p>{} <span class=\"muted\">Data: {}</span></p>\n"
      "<div class=\"plots\">\n{}</div>\n{}</section>\n",
      escaped(figure.id), heading(figure), escaped(figure.method), escaped(csv_name(figure)), plots,
      claims_html(figure));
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
      "<section><h2>The paper's statements against this run</h2>\n<p class=\"totals\">{}</p>\n"
      "<ul class=\"contents\">\n{}</ul></section>\n"
      "<section><h2>Method</h2>\n{}<p>{}</p></section>\n",
      totals, contents, method, escaped(kVerdictRules));
}

}  // namespace

std::string to_html(const Report& report) {
  std::string sections = summary_html(report);
  for (const Figure& figure : report.figures) sections += figure_html(figure);
  return html_page(report.title, report.citation, sections, kFiguresJs);
}

}  // namespace nadcast::reproduce
