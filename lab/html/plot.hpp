// A plot with its table. figures.js draws the one from the other, so the two cannot differ.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace nadcast {

// All text is plain text.
struct PlotTable {
  struct Cell {
    std::string text;
    std::optional<double> y;
    double low = 0;  // The ends of its error bar, which it has if they differ.
    double high = 0;
  };
  struct Column {
    std::string name;
    std::map<double, Cell> cells;     // By x.
    std::string source = "measured";  // Or "model", or "paper". It decides how it is drawn.
  };

  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Column> columns;
  std::vector<std::string> categories;  // If any, the plot has bars, and x is an index into these.
};

std::string plot_html(const PlotTable& plot);

// `head` and `rows` are HTML.
std::string table_html(std::string_view kind, std::string_view head, std::string_view rows);

// Of plain text. The first row is the heading, and so is each row's first cell.
std::string table_html(const std::vector<std::vector<std::string>>& rows);

}  // namespace nadcast
