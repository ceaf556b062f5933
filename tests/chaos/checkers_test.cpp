// Each checker fires when a bug is planted behind its back, in a run that is otherwise clean.
#include <doctest/doctest.h>

#include "lab/chaos/chaos.hpp"
#include "lab/chaos/ledger_watch.hpp"
#include "lab/chaos/library.hpp"

namespace nadcast::chaos {
namespace {

using enum FaultKind;
using Type = wire::Envelope;

struct Planted {
  Planted() {
    plan.cluster.network_cache_mb = 0;
    plan.viewers = {{.at = 1s, .title = "title1", .buffer = 2s, .stay = 40s}};
  }

  void at(Duration time, std::function<void(Trial&, Library&)> harm) {
    bug.at_start = [time, harm = std::move(harm)](Trial& trial, Library& library) {
      trial.at(time, [&, harm] { harm(trial, library); });
    };
  }
  void inject_secretly(Duration time, const Fault& fault) {
    at(time, [fault](Trial& trial, Library&) { REQUIRE(trial.cluster.inject(fault)); });
  }
  void lose(Type::Which type, const std::string& to, Duration from) {
    at(from, [this](Trial&, Library&) { armed = true; });
    bug.tap = [=, this](const SentMessage& sent) {
      return !armed || sent.type != type || !sent.to.starts_with(to);
    };
  }
  bool fires(Checker checker) const { return run_plan(plan, {}, bug).counts.contains(checker); }

  Plan plan{.seed = 1, .shape = {20, 2s, 4000}, .titles = {"title1", "title2"}};
  PlantedBug bug;
  bool armed = false;
};

void send_change(Trial& trial, const char* method, const Bytes& body = {}) {
  trial.cluster.send({method, "/api/titles/title2", SimCluster::with_token()}, body,
                     [](const ClusterClient::Reply& reply) { CHECK(reply.ok()); });
}

TEST_CASE_FIXTURE(Planted, "without a bug, none fires") {
  const Findings findings = run_plan(plan);
  CHECK(findings.details.empty());
  CHECK(findings.figures.at("segments") == 20);
}

TEST_CASE_FIXTURE(Planted,
                  "managers, if one outlasts its lease; admission, if no standby takes over") {
  plan.cluster.add_standbys(1);
  plan.faults = {{10s, {.kind = kPartition, .targets = {"filemanager"}, .lasts = 10s}}};
  CHECK(run_plan(plan).details.empty());
  SUBCASE("its clock nearly stops") {
    inject_secretly(9s,
                    {.kind = kSkew, .targets = {"filemanager"}, .clock_rate = 0.1, .lasts = 15s});
    CHECK(fires(Checker::kManagers));
  }
  SUBCASE("the standby gets no grant") {
    lose(Type::LEASE_GRANTED, "filemanager2", 1s);
    CHECK(fires(Checker::kAdmission));
  }
}

TEST_CASE_FIXTURE(Planted, "stalls, unless the plan's own faults excuse them") {
  const Fault fault{.kind = kFreeze, .targets = {"net1", "net2"}, .lasts = 8s};
  plan.faults = {{10s, fault}};
  const Findings findings = run_plan(plan);
  CHECK(findings.details.empty());
  CHECK(findings.figures.at("stalls_excused") > 0);
  CHECK(findings.excused_stalls.at("node_away") == findings.figures.at("stalls_excused"));

  plan.faults = {{10s, {.kind = kKill, .targets = {"nad1", "nad2", "filemanager"}, .lasts = 9s}}};
  inject_secretly(10s, fault);
  CHECK(fires(Checker::kStalls));
}

TEST_CASE_FIXTURE(Planted, "bytes") {
  at(10s, [&](Trial&, Library&) { armed = true; });
  bug.tap = [&](const SentMessage& sent) {
    if (sent.type == Type::SHARD && !sent.packet.payload.empty() && std::exchange(armed, false))
      ++*const_cast<uint8_t*>(sent.packet.payload.data());
    return true;
  };
  CHECK(fires(Checker::kBytes));
}

TEST_CASE_FIXTURE(Planted, "errors: a request that is never answered") {
  inject_secretly(10s, {kFreeze, {"net1", "net2"}});
  CHECK(fires(Checker::kErrors));
}

TEST_CASE_FIXTURE(Planted, "errors: a refusal that is not clear") {
  Trial trial(plan, {});
  const auto refuse = [&](unsigned status, const char* body) {
    ClusterClient::Reply reply = ClusterClient::Reply::none();
    reply.head.status = status;
    reply.body = body;
    reply.complete = true;
    trial.check_clarity(reply);
  };
  refuse(503, R"({"error": "nad1 does not answer"})");
  CHECK(trial.findings.counts.empty());
  refuse(503, "");
  refuse(500, R"({"error": "oops"})");
  CHECK(trial.findings.counts[Checker::kErrors] == 2);
}

TEST_CASE_FIXTURE(Planted, "durability") {
  at(10s, [](Trial& trial, Library&) { send_change(trial, "DELETE"); });
  CHECK(fires(Checker::kDurability));
}

TEST_CASE_FIXTURE(Planted, "removal") {
  plan.errands = {{5s, Errand::Kind::kRemove, "title2"}};
  at(10s, [](Trial& trial, Library& library) {
    send_change(trial, "PUT", library.editions().back().title.upload());
  });
  CHECK(fires(Checker::kRemoval));
}

TEST_CASE_FIXTURE(Planted, "ledger: reads that take longer than was booked") {
  at(10s, [](Trial& trial, Library&) { trial.cluster.host().set_access_time(600ms); });
  CHECK(fires(Checker::kLedger));
}

TEST_CASE_FIXTURE(Planted, "ledger: windows that hold more than was booked") {
  Trial trial(plan, {});
  LedgerWatch watch(trial);
  Message message;
  auto memory = message->initHeartbeat().initNetwork().initMemory();
  memory.setBookedBytes(1000);
  for (const uint32_t excess : {0, 1}) {
    memory.setHeldBytes(1000 + excess);
    watch.check_memory("net1", memory);
    CHECK(trial.findings.counts[Checker::kLedger] == excess);
  }
}

TEST_CASE_FIXTURE(Planted, "ledger: a report beyond the budget") {
  Trial trial(plan, {});
  LedgerWatch watch(trial);
  Message message;
  auto report = message->initHeartbeat().initDisk();
  for (const uint32_t excess : {0, 1}) {
    report.setBookedUs(500'000 + excess);
    report.setCacheBytes(plan.cluster.disk_cache_bytes() + excess);
    report.setCacheBookedBytes(plan.cluster.disk_cache_bytes() + excess);
    watch.on_report("nad1", report);
    CHECK(trial.findings.counts[Checker::kLedger] == 3 * excess);
  }
}

TEST_CASE_FIXTURE(Planted, "leaks") {
  plan.viewers[0].stay = 10s;
  lose(Type::SETTLE, "nad1", 5s);
  CHECK(fires(Checker::kLeaks));
}

TEST_CASE_FIXTURE(Planted, "admission") {
  plan.faults = {{10s, {kRestart, {"filemanager"}}}};
  CHECK_FALSE(fires(Checker::kAdmission));
  lose(Type::RESERVE, "", 5s);
  CHECK(fires(Checker::kAdmission));
}

TEST_CASE_FIXTURE(Planted, "admission: a newcomer is refused for nothing") {
  plan.viewers[0].at = 10s;
  lose(Type::VERDICT, "", 5s);
  CHECK(fires(Checker::kAdmission));
}

TEST_CASE_FIXTURE(Planted, "durability: two puts of one name") {
  plan.errands = {{5s, Errand::Kind::kRacingPut, "raced"}, {9s, Errand::Kind::kRacingPut, "raced"}};
  CHECK_FALSE(fires(Checker::kDurability));
  at(7s, [](Trial& trial, Library&) {
    trial.cluster.send(SimCluster::title_request("DELETE", "raced"), {}, [](const auto&) {});
  });
  CHECK(run_plan(plan, {}, bug).details.at(0).what == "two puts of raced were acknowledged");
}

TEST_CASE_FIXTURE(Planted, "service: a put fails for nothing") {
  plan.errands = {{10s, Errand::Kind::kPut, "extra"}};
  lose(Type::PUT_BEGUN, "net", 5s);
  CHECK(fires(Checker::kService));
}

TEST_CASE_FIXTURE(Planted, "service: a viewer's URL on another node") {
  plan.viewers[0].actions = {{ViewerPlan::Action::Kind::kChangeNode, 10s}};
  CHECK_FALSE(fires(Checker::kService));
  lose(Type::FOUND, "net", 5s);
  CHECK(fires(Checker::kService));
}

TEST_CASE_FIXTURE(Planted, "healing: damage that the cluster does not know of") {
  plan.cluster.scrub_mb_per_s = 0;
  inject_secretly(49s, {kCorrupt, {"nad1"}});
  CHECK(fires(Checker::kHealing));
}

TEST_CASE_FIXTURE(Planted, "crashes") {
  inject_secretly(10s, {.kind = kTwin,
                        .targets = {"filemanager"},
                        .peers = {"nad1", "nad2", "nad3", "nad4", "nad5"},
                        .lasts = 5s});
  CHECK(fires(Checker::kCrashes));
}

}  // namespace
}  // namespace nadcast::chaos
