// Runs docs/tutorial.md as it is written.
#include <regex>
#include <sstream>

#include "tests/live/browser.hpp"

namespace nadcast::test {
namespace {

struct Block {
  std::string language;
  std::vector<std::string> lines;
};

std::vector<Block> blocks_in(const std::string& page) {
  std::vector<Block> blocks;
  std::istringstream lines(page);
  bool is_inside = false;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("```")) {
      is_inside = !is_inside;
      if (is_inside) blocks.push_back({line.substr(3)});
    } else if (is_inside) {
      blocks.back().lines.push_back(line);
    }
  }
  return blocks;
}

// Any change to the roles shifts a seed's ids, times and figures, so only the words must match.
std::string words_of(const std::string& text) {
  static const std::regex kFigure(
      R"(net[12]|\b[0-9a-f]{6}\b|[0-9][0-9.e-]*( ± [0-9][0-9.e-]*| \([0-9.]+ to [0-9.]+\))?)");
  static const std::regex kSpace(R"([ -]+)");
  return std::regex_replace(std::regex_replace(text, kFigure, "N"), kSpace, " ");
}

TEST_CASE("each experiment of the tutorial runs, and says what the page shows") {
  const Cluster user;
  std::string output;
  size_t commands = 0;
  for (const auto& [language, lines] :
       blocks_in(read_file(NADCAST_SOURCE_DIR "/docs/tutorial.md"))) {
    std::string text;
    for (const std::string& line : lines) text += line + '\n';
    if (language == "jsonc")
      write_file(user.dir / lines.at(0).substr(std::string_view("// ").size()), text);
    if (language == "sh") {
      output = words_of(' ' + user.succeed(text));
      ++commands;
    }
    for (const std::string& line : language == "text" ? lines : std::vector<std::string>())
      CHECK_MESSAGE(contains(output, words_of(line)), line);
  }
  CHECK(commands == 5);

  const Browser browser(user);
  browser.open("file://" + user.dir / "latency/report.html");
  // Each of the two figures against each of the two keys, and each point with an error bar.
  CHECK(browser.value(R"([...document.querySelectorAll("h2 ~ .plots canvas")].map((canvas) =>
      Chart.getChart(canvas).data.datasets.flatMap((series) => series.data).filter((point) => point.low < point.high).length))") ==
        "[9,9,9,9]");
  browser.open("file://" + user.dir / "victim/report.html");
  CHECK(
      browser.value(
          R"([...document.querySelectorAll("svg text")].some((text) => text.textContent == "victimization"))") ==
      "true");
  CHECK(browser.errors().empty());
}

}  // namespace
}  // namespace nadcast::test
