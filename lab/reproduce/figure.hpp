// What a reproduction has to show, apart from how it is written out. All text here is plain text.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "lab/reproduce/claim.hpp"

namespace nadcast::reproduce {

struct Sample {
  double x = 0;
  Estimate y;
};

// Decides how a series is drawn.
enum class Source { kMeasured, kModel, kPaper };

struct Series {
  std::string name;
  std::vector<Sample> samples;
  Source source = Source::kMeasured;
};

// The axes' labels carry their units.
struct Plot {
  std::string x_label;
  std::string y_label;
  std::vector<Series> series;
  std::vector<std::string> categories;  // If any, the plot has bars, and x is an index into these.
  std::string title;                    // Only where the axes do not tell two plots apart.
};

struct Figure {
  std::string id;  // The paper's number for it, or a word for a section of our own.
  std::string title;
  std::string method;  // What was run and how to read it, never what came out.
  std::vector<Plot> plots;
  std::vector<Claim> claims;
  std::vector<Finding> findings;  // Results on which the paper is silent.

  bool numbered() const { return id.find_first_not_of("0123456789") == std::string::npos; }
  size_t count(Verdict verdict) const {
    return std::ranges::count(claims, verdict, &Claim::verdict);
  }
};

struct Report {
  std::string title;
  std::string citation;
  std::vector<std::string> method;  // Paragraphs.
  std::vector<Figure> figures;
  bool is_own = false;  // As in `Paper`.

  size_t count(Verdict verdict) const {
    size_t total = 0;
    for (const Figure& figure : figures) total += figure.count(verdict);
    return total;
  }
};

// A series with `y_at(x)` for each x.
template <class Xs, class Function>
Series sweep(std::string name, const Xs& xs, Function y_at, Source source = Source::kMeasured) {
  Series series{std::move(name), {}, source};
  for (const auto x : xs) series.samples.push_back({static_cast<double>(x), y_at(x)});
  return series;
}

}  // namespace nadcast::reproduce
