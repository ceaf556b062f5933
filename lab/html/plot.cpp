#include "lab/html/plot.hpp"

#include <fmt/format.h>

#include <set>

#include "lab/html/page.hpp"

namespace nadcast {
namespace {

std::string cell_html(const PlotTable::Column& column, double x) {
  const auto found = column.cells.find(x);
  if (found == column.cells.end()) return "<td></td>";
  const auto& [text, y, low, high] = found->second;
  std::string data = y ? fmt::format(R"( data-y="{:.6g}")", *y) : "";
  if (y && low < high) data += fmt::format(R"( data-low="{:.6g}" data-high="{:.6g}")", low, high);
  return fmt::format("<td{}>{}</td>", data, escaped(text));
}

}  // namespace

std::string plot_html(const PlotTable& plot) {
  std::string head = fmt::format("<th>{}</th>", escaped(plot.x_label));
  std::set<double> xs;
  for (const PlotTable::Column& column : plot.columns) {
    head += fmt::format(R"(<th data-source="{}">{}</th>)", column.source, escaped(column.name));
    for (const auto& [x, cell] : column.cells) xs.insert(x);
  }
  std::string rows;
  for (const double x : xs) {
    rows +=
        fmt::format(R"(<tr><th data-x="{}">{}</th>)", x,
                    plot.categories.empty() ? fmt::format("{:g}", x)
                                            : escaped(plot.categories.at(static_cast<size_t>(x))));
    for (const PlotTable::Column& column : plot.columns) rows += cell_html(column, x);
    rows += "</tr>\n";
  }
  return fmt::format(
      "<figure data-type=\"{}\" data-y-label=\"{}\"><figcaption>{}</figcaption>\n"
      "<div class=\"plot\"><canvas role=\"img\" aria-label=\"A plot of the table below\">"
      "</canvas></div>\n{}</figure>\n",
      plot.categories.empty() ? "line" : "bar", escaped(plot.y_label),
      escaped(plot.title.empty() ? plot.y_label : plot.title), table_html("numbers", head, rows));
}

std::string table_html(std::string_view kind, std::string_view head, std::string_view rows) {
  return fmt::format(
      "<div class=\"scroll\"><table class=\"{}\">\n<thead><tr>{}</tr></thead>\n"
      "<tbody>\n{}</tbody></table></div>\n",
      kind, head, rows);
}

std::string table_html(const std::vector<std::vector<std::string>>& rows) {
  std::string head;
  for (const std::string& name : rows.front()) head += fmt::format("<th>{}</th>", escaped(name));
  std::string body;
  for (size_t row = 1; row < rows.size(); ++row) {
    body += "<tr>";
    for (size_t i = 0; i < rows[row].size(); ++i)
      body += fmt::format("<{0}>{1}</{0}>", i == 0 ? "th" : "td", escaped(rows[row][i]));
    body += "</tr>\n";
  }
  return table_html("numbers", head, body);
}

}  // namespace nadcast
