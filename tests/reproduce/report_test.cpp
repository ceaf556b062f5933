#include <doctest/doctest.h>

#include "lab/reproduce/csv.hpp"
#include "lab/reproduce/html.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::reproduce {
namespace {

using test::contains;

// With `text` wherever there is any.
Report report_of(const std::string& text) {
  const Plot plot{text, text, {{text, {{0, {-1.5, 0.25}}}}}, {text}, text};
  const Finding finding{text, {3, 1}, text};
  return {text, text, {text}, {{text, text, text, {plot}, {stated_about(finding, 9)}, {finding}}}};
}

TEST_CASE("text stays text in HTML") {
  const std::string html = to_html(report_of("\"><img src=x>{}&"));
  CHECK_FALSE(contains(html, "<img"));
  CHECK(contains(html, "<h1>&#34;&#62;&#60;img src=x&#62;{}&#38;</h1>"));
}

TEST_CASE("text stays text in CSV, and numbers stay numbers") {
  const std::string text = R"("'=1+1, ""θ""",)";
  CHECK(to_csv(report_of("=1+1, \"θ\"").figures[0]) ==
        "plot,series,x_label,x,y_label,y,half_width_95\r\n" + text + text + text + text + text +
            "-1.5,0.25\r\n");
}

TEST_CASE("the page carries its scripts and their licence, and may load nothing") {
  const std::string html = to_html(report_of("x"));
  CHECK(contains(html, "Chart.js Contributors"));
  CHECK(contains(html, "new Chart("));
  CHECK(contains(html, "default-src 'none'"));
  CHECK_FALSE(contains(html, " src="));
  CHECK_FALSE(contains(html, "<link"));
}

TEST_CASE("the page has each value with its interval, and counts the verdicts") {
  const std::string html = to_html(report_of("x"));
  CHECK(contains(html, R"(<td data-y="-1.5" data-low="-1.75" data-high="-1.25">-1.5 ± 0.2</td>)"));
  CHECK(contains(html, "disagrees: 1"));
  CHECK(contains(html, "consistent: 0"));
}

TEST_CASE("a value that there is not is neither plotted nor written as a number") {
  const Figure figure{.id = "5", .plots = {{"x", "y", {{"s", {{1, Estimate{0} / Estimate{0}}}}}}}};
  CHECK(to_csv(figure).ends_with("\r\n1,\"s\",\"x\",1,\"y\",,\r\n"));
  CHECK(contains(to_html({.figures = {figure}}), "<td>no value</td>"));
}

}  // namespace
}  // namespace nadcast::reproduce
