#include "lab/chaos/shrink.hpp"

#include <doctest/doctest.h>

#include "lab/chaos/chaos.hpp"
#include "lab/chaos/plan_file.hpp"
#include "lab/chaos/rare_states.hpp"

namespace nadcast::chaos {
namespace {

TEST_CASE("a plan's file runs as the plan does") {
  for (const uint64_t seed : {1, 2, 3, 5, 8, 13}) {
    const Plan plan = draw_plan(seed);
    const Findings direct = run_plan(plan);
    const Findings read = run_plan(parse_plan_file(parse_json(plan_file(plan, "a \"plan\""))));
    CHECK(direct.figures == read.figures);
    CHECK(direct.rare_states == read.rare_states);
  }
}

TEST_CASE("only a long run must reach every rare state") {
  const std::map<std::string, uint64_t> counts{{"abort", 0}, {"denial", 3}};
  CHECK(never_reached(counts, 999).empty());
  CHECK(never_reached(counts, 1000) == std::vector<std::string>{"abort"});
}

TEST_CASE("every plan can be written and read") {
  for (uint64_t seed = 1; seed <= 500; ++seed) {
    const std::string file = plan_file(draw_plan(seed), "");
    CHECK(plan_file(parse_plan_file(parse_json(file)), "") == file);
  }
}

TEST_CASE("a planted bug shrinks to the one fault and the one viewer that it takes") {
  // Once a disk has been killed, no shard of a stream arrives any more.
  const auto stalls = [](const Plan& plan) {
    const Trial* trial = nullptr;
    const PlantedBug bug{[&](Trial& begun, Library& /*library*/) { trial = &begun; },
                         [&](const SentMessage& sent) {
                           return sent.type != wire::Envelope::SHARD || !trial ||
                                  !trial->conditions.had(FaultKind::kKill,
                                                         {trial->now() - 10s, trial->now()});
                         }};
    return run_plan(plan, {}, bug).counts.contains(Checker::kStalls);
  };
  Plan plan = draw_plan(2, Weather::kDisks);
  plan.faults.insert(plan.faults.begin(),
                     {20s, {.kind = FaultKind::kKill, .targets = {"nad1"}, .lasts = 1s}});
  REQUIRE(plan.faults.size() > 2);
  REQUIRE(plan.viewers.size() > 5);
  REQUIRE(stalls(plan));

  const Plan least = shrink(plan, stalls, 500);
  REQUIRE(least.faults.size() == 1);
  CHECK(least.faults[0].fault.kind == FaultKind::kKill);
  CHECK(least.viewers.size() == 1);
  CHECK(least.errands.empty());
  CHECK(stalls(least));
}

}  // namespace
}  // namespace nadcast::chaos
