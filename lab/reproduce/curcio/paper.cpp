// Curcio and others' Figures 9 to 16, Table 6 and fit policies, as points of the scenario `curcio`.
#include "lab/reproduce/paper.hpp"

#include <fmt/format.h>

#include <array>

namespace nadcast::reproduce {
namespace {

constexpr std::array kTechniques{"ROT", "WOT", "MOT"};
constexpr std::array kExtremes{"ROT", "MOT"};
constexpr std::array kUsers{20, 80, 140, 200};
constexpr std::array kUsersOf128{400, 800, 900};
constexpr std::array kLatenessS{-1.0, -0.8, -0.6, -0.5, -0.4, -0.3, -0.2, -0.1, 0.0, 0.033, 0.1};
constexpr std::array kNearDeadlineS{-0.04, -0.02, 0.0, 0.02, 0.033, 0.06, 0.1};
constexpr std::array kResponsesS{0.125, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0};

// What accounts for each kind of difference.
constexpr std::string_view kLighterLoad =
    "Our disks are 73% busy where the paper's are 77%, as the bit rate and the frames' sizes are "
    "assumed. Queues grow steeply there: with 5% more bit rate and 77% busy, our responses are "
    "within 15% of the paper's (see the last figure).";
constexpr std::string_view kSteadierStripes =
    "Our lighter load accounts for about a quarter of it (see the last figure). The rest is likely "
    "to lie in how much the sizes of requests vary, which the paper does not give: a stripe of "
    "ours sums 4.3 s of frames, and so varies little.";
constexpr std::string_view kNoNextRead =
    "Our stripes are of equal playing time and are all ordered with the same lead, so a new read "
    "is nearly always the last in its queue. Mid-Point then has no later read to move it away "
    "from, and sees the gap to the last deadline but not the backlog.";
constexpr std::string_view kIdleDisks =
    "With so few users the response is the drive's own time, which rests on the seek distances "
    "within a file, and the paper gives none.";
constexpr std::string_view kSmallerGain =
    "Choosing disks gains by keeping their queues even, and at our lighter load ROT's are shorter "
    "to begin with. It rises with the load (see the last figure).";

struct Run {
  std::string technique;
  int users = 200;
  int disks = 32;
  int file_rate = 2;
  std::string fit;  // Empty for the technique's own.
  int kbit_per_s = 1500;
};

Run on_128_disks(const char* technique, int users) {
  return {technique, users, 128, 8};
}

Estimate measure(const Bench& bench, Run run, const std::string& key) {
  for (char& letter : run.technique) letter = static_cast<char>(std::tolower(letter));
  Point point{"curcio",
              bench.sampling.seed,
              {{"technique", run.technique},
               {"users", fmt::format("{}", run.users)},
               {"disks", fmt::format("{}", run.disks)},
               {"file_rate", fmt::format("{}", run.file_rate)},
               {"hours", fmt::format("{}", bench.sampling.hours)},
               {"warmup_hours", fmt::format("{}", bench.sampling.warmup_hours)}},
              run.users + 30.0 * run.file_rate};
  if (!run.fit.empty()) point.settings["fit"] = run.fit;
  if (run.kbit_per_s != Run().kbit_per_s)
    point.settings["titles.bit_rate"] = fmt::format("{}000", run.kbit_per_s);
  return bench.measure(point, key);
}

Estimate anticipation_ms(const Bench& bench, const Run& run) {
  return 1000 * measure(bench, run, "anticipation_s");
}

Estimate response_ms(const Bench& bench, const Run& run) {
  return 1000 * measure(bench, run, "file_response_s");
}

Estimate busy_percent(const Bench& bench, const Run& run) {
  return 100 * measure(bench, run, "disk_utilization");
}

Estimate percent_within(const Bench& bench, const Run& run, const char* distribution,
                        double seconds) {
  return 100 * measure(bench, run, fmt::format("{}_cdf/{}", distribution, seconds));
}

// ROT's time over this run's, less one.
Estimate gain(const Bench& bench, const Run& run) {
  return percent_change(response_ms(bench, run),
                        response_ms(bench, {"ROT", run.users, run.disks, run.file_rate}));
}

// If the server is saturated, that explains a difference in place of the usual cause.
std::string cause_in(const Bench& bench, const Run& run, std::string_view usual) {
  const double failed = measure(bench, run, "failed_files").value;
  const double failed_share =
      failed / std::max(failed + measure(bench, run, "file_requests").value, 1.0);
  if (failed_share < 0.05) return std::string(usual);
  return fmt::format(
      "Our server is past its limit here: its busiest disk works {:.0f}% of the time, and {:.0f}% "
      "of the requests for files are given up after 30 s. The response is of the others. Viewers "
      "choose their titles by lot, so disks are not equally loaded.",
      100 * measure(bench, run, "busiest_disk_utilization").value, 100 * failed_share);
}

Claim anticipation_is(const Bench& bench, const Run& run, double ms) {
  return stated_about(
      {fmt::format("Anticipation of {} with {} users", run.technique, run.users),
       anticipation_ms(bench, run), " ms"},
      ms, 5, cause_in(bench, run, run.technique == "MOT" ? kNoNextRead : kSteadierStripes));
}

Claim response_is(const Bench& bench, const Run& run, double ms) {
  return stated_about(
      {fmt::format("Response of {} with {} users and {} requests a second", run.technique,
                   run.users, run.file_rate),
       response_ms(bench, run), " ms"},
      ms, 0.5, cause_in(bench, run, run.users == kUsers.front() ? kIdleDisks : kLighterLoad));
}

Claim gain_is(const Bench& bench, const Run& run, double percent) {
  return stated_about({fmt::format("Gain of {} with {} users and {} requests a second",
                                   run.technique, run.users, run.file_rate),
                       gain(bench, run)},
                      percent, 0.5, cause_in(bench, run, kSmallerGain));
}

// With a series for each technique.
template <class Techniques, class Xs, class Function>
Plot plot(const char* x_label, const char* y_label, const Techniques& techniques, const Xs& xs,
          Function y_at) {
  Plot drawn{x_label, y_label};
  for (const char* technique : techniques)
    drawn.series.push_back(sweep(technique, xs, [&](auto x) { return y_at(technique, x); }));
  return drawn;
}

template <class Techniques, class Times>
Plot completions(const Bench& bench, const Techniques& techniques, const Times& times, Run run) {
  return plot("Completion less deadline (s)", "Requests complete (%)", techniques, times,
              [&](const char* technique, double lateness_s) {
                run.technique = technique;
                return percent_within(bench, run, "completion", lateness_s);
              });
}

Figure completion_times(const Bench& bench) {
  const auto mot_within = [&](double lateness_s) {
    return percent_within(bench, {"MOT"}, "completion", lateness_s);
  };
  return {.title = "Completion of multimedia requests",
          .method = "200 users. Each technique has its own least anticipation.",
          .plots = {completions(bench, kTechniques, kLatenessS, {})},
          .claims = {
              stated_about({"MOT's requests that meet their deadline", mot_within(0)}, 98.6, 0.05),
              stated_about({"MOT's requests that are at most a frame late", mot_within(0.033)},
                           99.2, 0.05)}};
}

Figure anticipation(const Bench& bench) {
  return {.title = "Anticipation",
          .method =
              "The least that keeps 99% of requests within a frame of their deadline. The mix is "
              "MOT with α = 0.5.",
          .plots = {plot("Users", "Anticipation (ms)", kTechniques, kUsers,
                         [&](const char* technique, int users) {
                           return anticipation_ms(bench, {technique, users});
                         })},
          .claims = {anticipation_is(bench, {"ROT"}, 710), anticipation_is(bench, {"WOT"}, 500),
                     anticipation_is(bench, {"MOT"}, 400)},
          .findings = {
              {"Anticipation of the mix with 200 users", anticipation_ms(bench, {"mix"}), " ms"}}};
}

Figure file_response(const Bench& bench) {
  const int few = kUsers.front();
  return {.title = "Response time of file requests",
          .method =
              "Two requests a second, each for a whole file. The paper's \"few tens of users\" are "
              "taken to be 20.",
          .plots = {plot("Users", "Mean response (ms)", kTechniques, kUsers,
                         [&](const char* technique, int users) {
                           return response_ms(bench, {technique, users});
                         })},
          .claims = {response_is(bench, {"ROT", few}, 134), response_is(bench, {"MOT", few}, 128),
                     response_is(bench, {"ROT"}, 2449), response_is(bench, {"WOT"}, 1453),
                     response_is(bench, {"MOT"}, 1449), gain_is(bench, {"WOT"}, 69)}};
}

Figure fit_policies(const Bench& bench) {
  constexpr std::array kFits{"", "smallest", "best"};
  constexpr std::array kPaperMs{1453.0, 1530.0, 1693.0};
  const auto ours = [&](size_t index) {
    return response_ms(bench, {.technique = "WOT", .fit = kFits.at(index)});
  };
  constexpr std::array<size_t, 3> kIndexes{0, 1, 2};
  const auto stated = [&](size_t index) { return Estimate{kPaperMs.at(index)}; };
  const Plot bars{"Policy",
                  "Mean response (ms)",
                  {sweep("Ours", kIndexes, ours), sweep("Paper", kIndexes, stated, Source::kPaper)},
                  {"First fit", "Smallest fit", "Best fit"}};
  Figure figure{
      .title = "Fitting file requests into the slack",
      .method = "WOT, with 200 users and two requests a second.",
      .plots = {bars},
      .findings = {{"FIFO", response_ms(bench, {.technique = "WOT", .fit = "fifo"}), " ms"}}};
  for (const size_t index : kIndexes) {
    const std::string& name = bars.categories[index];
    figure.claims.push_back(
        stated_about({name, ours(index), " ms"}, kPaperMs.at(index), 0.5, kLighterLoad));
    if (index > 0)
      figure.claims.push_back(
          stated_above({name + ", less first fit", ours(index) - ours(0), " ms"}));
  }
  return figure;
}

Figure response_distribution(const Bench& bench) {
  const auto within = [&](const char* technique, double seconds) {
    return percent_within(bench, {technique}, "file_response", seconds);
  };
  return {.title = "Distribution of the response time",
          .method = "200 users and two requests a second.",
          .plots = {plot("Response (s)", "Requests answered (%)", kExtremes, kResponsesS, within)},
          .claims = {stated_about({"MOT's requests that are answered within 2 s", within("MOT", 2)},
                                  80, 0.5, kLighterLoad)}};
}

Figure file_rates(const Bench& bench) {
  const Run light{.technique = "MOT", .file_rate = 1};
  const Run heavy{.technique = "MOT", .file_rate = 4};
  Figure figure{
      .title = "Response time with more and fewer file requests",
      .method = "One, two and four requests a second.",
      .claims = {response_is(bench, light, 1345), gain_is(bench, light, 68),
                 response_is(bench, heavy, 1764), gain_is(bench, heavy, 75),
                 stated_about({"Disks busy with 4 requests a second", busy_percent(bench, heavy)},
                              81, 0.5, kLighterLoad)}};
  for (const int rate : {1, 2, 4}) {
    figure.plots.push_back(plot(
        "Users", "Mean response (ms)", kExtremes, kUsers, [&](const char* technique, int users) {
          return response_ms(bench, {.technique = technique, .users = users, .file_rate = rate});
        }));
    figure.plots.back().title = fmt::format("Mean response (ms), at {} a second", rate);
  }
  return figure;
}

Figure near_the_deadline(const Bench& bench) {
  return {.title = "Confidence intervals around the deadline",
          .method = "100 users. The intervals are of 95%, where the paper's are of 99.9%.",
          .plots = {completions(bench, std::array{"MOT"}, kNearDeadlineS, {.users = 100})}};
}

Figure completion_at_scale(const Bench& bench) {
  return {.title = "Completion of multimedia requests, with 900 users",
          .method = "128 disks and eight file requests a second.",
          .plots = {completions(bench, kExtremes, kLatenessS, on_128_disks("", 900))},
          .claims = {anticipation_is(bench, on_128_disks("ROT", 900), 1000),
                     anticipation_is(bench, on_128_disks("MOT", 900), 720)}};
}

Figure response_at_scale(const Bench& bench) {
  const auto response = [&](const char* technique, int users) {
    return response_ms(bench, on_128_disks(technique, users));
  };
  return {.title = "Response time of file requests, on 128 disks",
          .method = "Eight requests a second.",
          .plots = {plot("Users", "Mean response (ms)", kExtremes, kUsersOf128, response)},
          .claims = {stated_above({"With 900 users: ROT's response, less MOT's",
                                   response("ROT", 900) - response("MOT", 900), " ms"})}};
}

Figure scaling_up(const Bench& bench) {
  const Run rot = on_128_disks("ROT", 800);
  const Run mot = on_128_disks("MOT", 800);
  const auto by_disks = [&](const char* label, auto figure_of) {
    Plot bars =
        plot("Disks", label, kExtremes, std::array{0, 1}, [&](const char* technique, int is_large) {
          return figure_of(bench, is_large == 1 ? on_128_disks(technique, 800) : Run{technique});
        });
    bars.categories = {"32", "128"};
    return bars;
  };
  return {.title = "Table 6. Four times the disks, users and file requests",
          .method = "The paper's figures for 32 disks are under Figures 10 and 11.",
          .plots = {by_disks("Mean response (ms)", response_ms),
                    by_disks("Anticipation (ms)", anticipation_ms)},
          .claims = {
              response_is(bench, rot, 2488), response_is(bench, mot, 1532),
              anticipation_is(bench, rot, 830), anticipation_is(bench, mot, 450),
              stated_about({"32 disks busy", busy_percent(bench, {"MOT"})}, 77, 0.5, kLighterLoad),
              stated_about({"128 disks busy", busy_percent(bench, mot)}, 73, 0.5, kLighterLoad)}};
}

Figure heavier_load(const Bench& bench) {
  const auto by_rate = [&](const char* label, auto figure_of) {
    return plot("Bit rate (kbit/s)", label, kTechniques, std::array{1500, 1580, 1620},
                [&](const char* technique, int rate) {
                  return figure_of(bench, Run{.technique = technique, .kbit_per_s = rate});
                });
  };
  Figure figure{
      .title = "At the paper's load",
      .method =
          "Not in the paper. The bit rate is raised until the disks are as busy as the paper's, "
          "and then further.",
      .plots = {by_rate("Disks busy (%)", busy_percent), by_rate("Mean response (ms)", response_ms),
                by_rate("Anticipation (ms)", anticipation_ms)}};
  for (const char* technique : kTechniques) {
    const Run run{.technique = technique, .kbit_per_s = 1580};
    const std::string whose = fmt::format("{} at 1,580 kbit/s: ", technique);
    figure.findings.push_back({whose + "disks busy", busy_percent(bench, run)});
    figure.findings.push_back({whose + "response", response_ms(bench, run), " ms"});
    figure.findings.push_back({whose + "anticipation", anticipation_ms(bench, run), " ms"});
  }
  return figure;
}

}  // namespace

Paper curcio_paper() {
  return {
      .name = "curcio",
      .title = "Reproducing Curcio and others",
      .citation =
          "I. D. D. Curcio, A. Puliafito, S. Riccobene and L. Vita, “Design and Evaluation of a "
          "Multimedia Storage Server for Mixed Traffic”.",
      .method = {"The comparison is with the numbers that the paper's text states. Its plots were "
                 "not at hand.",
                 "The server is that of Tables 3 and 4: ST-43400N drives on which each track's "
                 "worth of data lies somewhere else, and titles coded 6+2 on groups of eight. "
                 "A multimedia request is a stripe of 4.3 s, and is complete with its sixth shard. "
                 "Video is sizes without bytes; files are real bytes, each on eight disks. "
                 "The paper gives no sizes for frames: ours are lognormal, I to P to B as 10 to 3 "
                 "to 1, at the 1.5 Mbit/s that Table 4 implies.",
                 "Under EDL a change of the anticipation moves every guaranteed read by the same "
                 "time. So each run has an ample one, and the least that would do follows from how "
                 "early its requests are."},
      .figures = {{"9", completion_times},
                  {"10", anticipation},
                  {"11", file_response},
                  {"fit", fit_policies},
                  {"12", response_distribution},
                  {"13", file_rates},
                  {"14", near_the_deadline},
                  {"15", completion_at_scale},
                  {"16", response_at_scale},
                  {"table6", scaling_up},
                  {"load", heavier_load}},
      .sampling = {.hours = 0.5, .warmup_hours = 0.02}};
}

}  // namespace nadcast::reproduce
