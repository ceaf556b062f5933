// Causes that were planted must be the ones that a run gives, in its tables and in its stories.
#include "lab/trace/diagram.hpp"
#include "tests/lab/simulate.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

struct Run {
  explicit Run(std::vector<std::string> settings) {
    settings.insert(settings.begin(),
                    {"titles.bit_rate=200000", "warmup_s=0", "duration_s=60", "arrival_rate=1",
                     "workload.under_way=false", "workload.watch_s=40"});
    scenario = load_experiment("poisson", settings).value().runs.at(0).scenario;
    SimCluster cluster(scenario.cluster, 1);
    seen =
        run_scenario(scenario, 1, cluster, [](auto, auto) {}, {TraceFilter{.types = story_types()}})
            .value();
  }

  // There must be some, and each must have all of these words.
  void check_stalls(std::initializer_list<std::string_view> words) const {
    size_t stalls = 0;
    for (const Visit& visit : seen.visits) {
      for (const Stall& stall : visit.stalls) {
        ++stalls;
        for (const std::string_view word : words)
          CHECK_MESSAGE(contains(stall.cause, word), stall.cause);
      }
    }
    CHECK(stalls > 0);
  }

  Story story(const std::string& kind) const { return first_story_of(*seen.trace, kind).value(); }

  Scenario scenario;
  Observations seen;
};

size_t count(const Story& story, std::string_view name) {
  return std::ranges::count(story.steps, name, &Story::Step::name);
}

TEST_CASE("a stall names the frozen disks, and not a fault that was long over") {
  const Run run({R"(faults=[{"at_s":2,"kind":"slow","target":"nad5","delay_ms":1,"for_s":1},
                            {"at_s":3,"kind":"duplicate","target":"all","rate":0.01},
                            {"at_s":3,"kind":"loss","target":"all","messages":["endStream"]},
                            {"at_s":3,"kind":"delay","target":"all","delay_ms":1},
                            {"at_s":20,"kind":"freeze","target":["nad1","nad2","nad3"],"for_s":25}])"});
  run.check_stalls({"frozen", "nad"});
  const Story story = run.story("stall");
  CHECK(contains(story.headline, "ms late"));
  CHECK(!contains(story.headline, "slow by"));
  CHECK(count(story, "freeze") == 3);
}

TEST_CASE("a stall names the throttled node, the frozen node, or the declared link") {
  Run({R"(faults=[{"at_s":20,"kind":"throttle","target":"net1","mb_per_s":0.05,"for_s":25}])"})
      .check_stalls({"net1 was throttled to 0.05 MiB/s"});
  Run({R"(faults=[{"at_s":20,"kind":"freeze","target":"net2","for_s":8}])"})
      .check_stalls({"net2 was frozen"});
  Run({R"(links=[{"between":[["net1","net2"],"all"],"mb_per_s":0.1}])"})
      .check_stalls({"throttled to 0.1 MiB/s"});
}

TEST_CASE("a link that fills slowly makes newcomers wait, and stalls nobody") {
  const Run run({R"(links=[{"between":[["net1","net2"],"all"],"mb_per_s":0.2}])"});
  CHECK(std::ranges::any_of(run.seen.visits, [](const Visit& visit) {
    return contains(visit.refusal, "is falling behind");
  }));
  for (const Visit& visit : run.seen.visits) CHECK(visit.stalls.empty());
}

TEST_CASE("a viewer who is slow or resets its connections stalls itself, and nobody else") {
  const Run slow(
      {R"(faults=[{"at_s":10,"kind":"slow-viewer","viewers":[2,3],"mb_per_s":0.005,"for_s":15}])"});
  slow.check_stalls({"own link"});
  for (size_t i = 0; i < slow.seen.visits.size(); ++i)
    CHECK(slow.seen.visits[i].stalls.empty() == (i != 1 && i != 2));

  const Run reset({R"(faults=[{"at_s":10,"kind":"reset-viewer","share":0.5,"for_s":12}])"});
  reset.check_stalls({"reset its own connections"});
  for (const Visit& visit : reset.seen.visits) CHECK(visit.failed_requests == 0);
}

TEST_CASE("viewers who vanish stop watching then, and stall nobody") {
  const Run run({R"(faults=[{"at_s":10,"kind":"vanish-viewer"}])"});
  size_t gone = 0;
  for (const Visit& visit : run.seen.visits) {
    CHECK(visit.stalls.empty());
    gone += visit.watched_until == 10s ? 1 : 0;
  }
  CHECK(gone >= 5);
}

TEST_CASE("viewers pause and seek, which is no stall") {
  const auto watched = [](const Run& run) {
    Duration sum{};
    for (const Visit& visit : run.seen.visits) {
      CHECK(visit.stalls.empty());
      sum += visit.arrived < 10s ? visit.watched_until - visit.watched_from : 0us;
    }
    return sum;
  };
  CHECK(watched(Run({"workload.pause_every_s=5", "workload.pause_s=3"})) >
        watched(Run({})) * 5 / 4);
  const Run seeking({"workload.seek_every_s=5"});
  watched(seeking);
  const auto requests =
      std::ranges::count_if(seeking.seen.trace->events, [](const TraceEvent& event) {
        return event.kind == TraceKind::kSent && event.name == "requestStream";
      });
  CHECK(requests > 2 * std::ssize(seeking.seen.visits));
}

TEST_CASE("a defection names what was full, or who was away") {
  const auto check_refusals = [](const Run& run, std::string_view words) {
    CHECK(contains(in_words(run.story(run.scenario.faults.empty() ? "defection" : "refusal")),
                   words));
    for (const Visit& visit : run.seen.visits) {
      if (!visit.refusal.empty()) CHECK_MESSAGE(contains(visit.refusal, words), visit.refusal);
    }
  };
  check_refusals(Run({"viewer_cap=2", "max_wait_s=2", "batching=false"}), "viewer_cap");
  check_refusals(Run({R"(faults=[{"at_s":10,"kind":"kill","target":"filemanager"}])"}),
                 "filemanager was dead");
  const auto losing = [](std::string_view type) {
    return Run(
        {"max_wait_s=5",
         fmt::format(
             R"(faults=[{{"at_s":0,"kind":"loss","target":"filemanager","rate":1,"messages":["{}"]}}])",
             type)});
  };
  CHECK(contains(losing("requestStream").seen.visits.at(0).refusal,
                 "does not reach the file manager"));
  CHECK(contains(losing("streamAdmitted").seen.visits.at(0).refusal, "no answer came"));
}

TEST_CASE("a fault strikes just after its message, and the story shows what was cut short") {
  const Run run(
      {R"(faults=[{"at_s":10,"kind":"kill","target":"filemanager","after":"reserve","for_s":1}])"});
  REQUIRE(run.seen.episodes.size() == 1);
  const Time struck(run.seen.episodes[0].began);
  CHECK(struck > Time(10s));
  const auto decision = std::ranges::find_if(run.seen.trace->events, [&](const TraceEvent& event) {
    return event.at == struck && event.kind == TraceKind::kDecision;
  });
  REQUIRE(decision != run.seen.trace->events.end());
  const Story story =
      story_of(*run.seen.trace, "transaction", std::to_string(decision->links.transactions.at(0)))
          .value();
  CHECK(count(story, "reserve") == 8);
  CHECK(count(story, "commit") == 0);
  CHECK(count(story, "kill") == 1);
  // The next file manager counts from 1 again.
  CHECK(story_of(*run.seen.trace, "transaction", "1.2").value().steps.back().at > struck);
}

TEST_CASE("a long link that loses nothing has no streams sent again") {
  const Run run({"arrival_rate=3", "titles.bit_rate=50000",
                 R"(links=[{"between":["filemanager","all"],"delay_ms":80}])"});
  const auto is_resend = [](const TraceEvent& event) {
    return event.at > Time(2s) && contains(event.text, "streams again");
  };
  CHECK(std::ranges::count_if(run.seen.trace->events, is_resend) == 0);
}

TEST_CASE("an admission is told message by message, and a wide ring fits its diagram") {
  const Story story = Run({"disks=30", "cluster.spare_share=0"}).story("admission");
  for (const char* each : {"reserve", "verdict", "settle"}) CHECK(count(story, each) == 30);
  for (const char* once : {"requestStream", "admission", "commit", "streamAdmitted"})
    CHECK(count(story, once) == 1);
  const std::string diagram = text_diagram(story);
  CHECK(contains(diagram, "26 others"));
  CHECK(contains(diagram, "reserve (26 times)"));
  CHECK(contains(svg_diagram(story), ">26 others<"));
}

}  // namespace
}  // namespace nadcast::test
