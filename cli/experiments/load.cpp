// nadcast load: many viewers of a cluster that is running.
#include "lab/load/load.hpp"

#include "cli/client/api.hpp"
#include "cli/commands.hpp"
#include "cli/experiments/lab_summary.hpp"
#include "cli/terminal.hpp"
#include "lab/live/live_client.hpp"

namespace nadcast {
namespace {

constexpr double kUsualRampSeconds = 10;

LoadPlan plan_of(const LoadOptions& options) {
  require_within("--viewers", static_cast<double>(options.viewers), 1, 100'000);
  require_within("--duration", options.duration_s, 0.1, 86'400);
  require_within("--buffer", options.buffer_s, 0.1, 3600);
  require_within("--ramp", options.ramp_s.value_or(0), 0, 86'400);
  require_within("--rate", options.rate.value_or(1), 0.001, 100'000);
  const double ramp_s =
      options.rate ? static_cast<double>(options.viewers) / *options.rate
                   : options.ramp_s.value_or(std::min(kUsualRampSeconds, options.duration_s / 4));
  if (from_seconds(ramp_s) >= from_seconds(options.duration_s)) {
    throw WrongCall(
        fmt::format("the viewers take {:g} s to arrive, so --duration must be above that", ramp_s));
  }
  return {options.titles,
          static_cast<uint32_t>(options.viewers),
          from_seconds(options.duration_s),
          from_seconds(ramp_s),
          from_seconds(options.buffer_s),
          options.direct};
}

}  // namespace

bool load(const std::string& gateway, const LoadOptions& options) {
  LoadPlan plan = plan_of(options);
  const Api api(gateway);
  for (const std::string& title : plan.titles) api.call({.url = api.title_url(title)});
  if (plan.titles.empty()) {
    for (const TitleSummary& title : parse_titles(api.call({.url = api.url("/api/titles")}).body))
      plan.titles.push_back(title.name);
  }
  if (plan.titles.empty())
    throw std::runtime_error("the cluster has no titles to play; store one with nadcast put");

  api.call({.url = api.url("/api/access")});  // This says what is wrong with a certificate.
  const Json figures = run_load(*make_live_client(api.url("")), plan, progress_by_phase("load"));
  options.json ? print_json(figures) : print_load(figures);
  const bool is_checked = !figures.contains("check_problem");
  if (!is_checked) tell(figures["check_problem"].get<std::string>());
  if (figures["wrong_segments"] == 0 && figures["played_bytes"] > 0) return is_checked;
  tell(fmt::format("{}: {}", figures["wrong_segments"] > 0 ? "wrong bytes" : "nothing was played",
                   figures.value("first_problem", "no viewer was served in time")));
  return false;
}

}  // namespace nadcast
