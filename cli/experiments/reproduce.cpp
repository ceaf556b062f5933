// nadcast lab reproduce: a paper's figures, from many runs of this same program.
#include <fmt/core.h>
#include <sched.h>

#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "lab/reproduce/child_process.hpp"
#include "lab/reproduce/files.hpp"
#include "lab/reproduce/reproduction.hpp"

namespace nadcast {
namespace {

using namespace reproduce;

// Unlike the program's path, this still means the running code after a rebuild.
constexpr const char* kThisProgram = "/proc/self/exe";

constexpr double kMostHours = 8760;

unsigned usable_cores() {
  cpu_set_t cores;
  return ::sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

Paper chosen_paper(const ReproduceOptions& options) try {
  return find_paper(options.paper, options.figures);
} catch (const std::invalid_argument& error) {
  throw WrongCall(error.what());
}

void print_verdicts(const Report& report) {
  Table rows{{"FIGURE", "CONSISTENT", "DISAGREES", "UNDECIDED", "TITLE"}};
  for (const Figure& figure : report.figures) {
    const auto count = [&](Verdict verdict) { return std::to_string(figure.count(verdict)); };
    rows.push_back({figure.id, count(Verdict::kConsistent), count(Verdict::kDisagrees),
                    count(Verdict::kUndecided), figure.title});
  }
  print_table(rows);
}

}  // namespace

void reproduce_paper(const ReproduceOptions& options) {
  const Paper paper = chosen_paper(options);
  Sampling sampling = paper.sampling;
  sampling.seed = options.seed;
  sampling.hours = options.hours.value_or(sampling.hours);
  sampling.warmup_hours = options.warmup_hours.value_or(sampling.warmup_hours);
  require_within("--hours", sampling.hours, 0.001, kMostHours);
  require_within("--warmup-hours", sampling.warmup_hours, 0, kMostHours);
  if (options.jobs && *options.jobs < 1) throw WrongCall("--jobs must be at least 1");
  if (options.out && options.out->empty()) throw WrongCall("--out must name a folder");
  const std::filesystem::path folder = options.out.value_or(paper.name + "-report");

  ProgressBar bar(paper.name);
  Workers workers{
      .runner = [](const Point& point) { return output_of_child(kThisProgram, point.arguments()); },
      .program = digest(read_whole(kThisProgram)),
      .jobs = options.jobs ? *options.jobs : usable_cores()};
  workers.on_progress = [&](const Progress& progress) {
    if (progress.finished > progress.reused) return bar.show(progress.share);
    tell(fmt::format("{}: {} points, of which {} are kept from before; running up to {} at once",
                     paper.name, progress.points, progress.reused, workers.jobs));
  };
  const Report report = reproduce::reproduce(paper, sampling, workers, folder);
  bar.erase();
  print_verdicts(report);
  fmt::print("\nReport: {}\n", (folder / kReportFile).string());
}

}  // namespace nadcast
