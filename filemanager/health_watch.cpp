#include "filemanager/health_watch.hpp"

#include <fmt/core.h>

#include "filemanager/status.hpp"

namespace nadcast {

void HealthWatch::tick() {
  watch_members();
  const Survey::Risks risks = survey_.risks(1);
  watch_risks(risks);

  const std::string problem = problem_of(settings_, roster_, survey_, /*is_open=*/true);
  const bool is_whole = down_.empty() && risks.titles == 0;
  const std::string health = !problem.empty() ? "unavailable" : is_whole ? "ok" : "degraded";
  if (std::exchange(health_, health) == health) return;
  journal_.note({"health", "", "health is " + health + (problem.empty() ? "" : ": " + problem),
                 health != "ok"});
}

void HealthWatch::watch_members() {
  std::erase_if(down_, [&](const std::string& name) { return !roster_.find(name); });
  for (const auto& [name, member] : roster_.members()) {
    if (member.is_leaving() && !roster_.is_up(name)) {
      down_.erase(name);
      continue;
    }
    if (!roster_.is_up(name)) {
      if (!incarnations_.contains(name) && roster_.has_just_moved(member)) continue;
      if (down_.insert(name).second) journal_.note({"down", name, name + " is down", true});
      continue;
    }
    const uint64_t before = std::exchange(incarnations_[name], member.incarnation);
    if (down_.erase(name) > 0) {
      journal_.note({"up", name, name + " is up"});
    } else if (before != 0 && before != member.incarnation) {
      journal_.note({"up", name, name + " has restarted", true});
    }
  }
}

void HealthWatch::watch_risks(const Survey::Risks& risks) {
  if (std::exchange(had_risks_, risks.titles > 0) == (risks.titles > 0)) return;
  if (risks.titles == 0)
    return journal_.note({"risk", "", "every title has its full redundancy again"});
  const std::string& worst = risks.worst.front().title->name;
  journal_.note({"risk", worst,
                 risks.titles == 1
                     ? fmt::format("\"{}\" is at risk", worst)
                     : fmt::format("{} titles are at risk, \"{}\" the most", risks.titles, worst),
                 true});
}

}  // namespace nadcast
