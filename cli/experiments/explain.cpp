// nadcast lab explain.
#include <sstream>

#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "config/text_file.hpp"
#include "lab/report/report.hpp"
#include "lab/trace/chrome_json.hpp"
#include "lab/trace/diagram.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr size_t kListedOfEachKind = 3;

// Of a folder with several runs or seeds, the first unless another is asked for.
fs::path trace_file(const ExplainOptions& options) {
  fs::path path = options.path;
  if (std::error_code ignored; !is_directory(path, ignored)) return path;
  const Result<std::string> text = read_text_file(path / "result.json");
  const Json result = Json::parse(text.value_or(""), nullptr, /*allow_exceptions=*/false);
  if (!result.is_object() || !result.contains("version") || result.contains("violations"))
    throw WrongCall(fmt::format(
        "{} has no stories; give the folder of a scenario's --out, or a trace", options.path));

  const size_t runs = result.value("comparison", Json::array({0})).size();
  const Json seeds = result.value("seeds", Json::array({result.value("seed", 0)}));
  const size_t run = options.run.value_or(1);
  const uint64_t seed = options.seed.value_or(seeds.front());
  if (run < 1 || run > runs)
    throw WrongCall(fmt::format("--run must be from 1 to {}, not {}", runs, run));
  if (std::ranges::count(seeds, Json(seed)) == 0)
    throw WrongCall(fmt::format("{} has no seed {}", options.path, seed));
  if ((runs > 1 && !options.run) || (seeds.size() > 1 && !options.seed))
    tell(fmt::format("this is run {} of {}, with seed {}; --run and --seed choose another", run,
                     runs, seed));
  const std::string prefix =
      file_prefix(result.contains("comparison") ? std::optional(run) : std::nullopt,
                  result.contains("seeds") ? std::optional(seed) : std::nullopt);
  return path / fmt::format("{}{}", prefix, kStoriesFile);
}

void list_stories(const Trace& trace) {
  Table rows{{"KIND", "AT", "ASK WITH", "WHAT HAPPENED"}};
  for (const StoryHint& hint : stories_worth_reading(trace, kListedOfEachKind)) {
    rows.push_back({hint.kind, fmt::format("{:.3f} s", seconds(hint.at.time_since_epoch())),
                    fmt::format("--{} {}", hint.option, hint.id), hint.summary});
  }
  rows.size() > 1 ? print_table(rows) : tell("the trace has no admission, refusal or stall");
  for (const std::string& omission : omissions_of(trace)) tell(omission);
}

// A title's name may hold anything, and tables make it safe for a terminal.
void print_lines(const std::string& text) {
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) print_table({{line}});
}

}  // namespace

void explain(const ExplainOptions& options) {
  const Trace trace = or_wrong_call(read_trace(trace_file(options)));
  if (!options.viewer && !options.transaction && !options.kind) return list_stories(trace);
  const Story story = options.kind ? or_throw(first_story_of(trace, *options.kind))
                      : options.viewer
                          ? or_wrong_call(story_of(trace, "viewer", *options.viewer))
                          : or_wrong_call(story_of(trace, "transaction", *options.transaction));
  print_lines(in_words(story) + '\n' + text_diagram(story));
  for (const std::string& omission : story.omissions) tell(omission);
}

}  // namespace nadcast
