#include <doctest/doctest.h>

#include "actors/faults/active_faults.hpp"
#include "actors/faults/fault_json.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

Fault parsed(std::string_view text) {
  return parse_fault(parse_json(text), Topology());
}

TEST_CASE("every kind reads back from its JSON, and has a line for people") {
  const std::map<std::string, std::string> lines{
      {R"({"kind":"kill","target":"nad1","for_s":2.5})", "kill nad1 for_s=2.5"},
      {R"({"kind":"restart","target":"all"})", "restart all"},
      {R"({"kind":"freeze","target":["nad1","net2"]})", "freeze nad1 net2"},
      {R"({"kind":"slow","target":"storage1a"})", "slow storage1a delay_ms=100"},
      {R"({"kind":"io-errors","target":"storage1","rate":1})", "io-errors storage1 rate=1"},
      {R"({"kind":"full","target":"all"})", "full all"},
      {R"({"kind":"corrupt","target":"nad2"})", "corrupt nad2 rate=0.1"},
      {R"({"kind":"corrupt-index","target":"nad2"})", "corrupt-index nad2 rate=0.1"},
      {R"({"kind":"wipe","target":"nad2"})", "wipe nad2"},
      {R"({"kind":"partition","target":"nad1","peers":["net1","net2"],"one_way":true})",
       "partition nad1 peers=net1,net2 one_way"},
      {R"({"kind":"loss","target":"all","rate":0.02})", "loss all rate=0.02"},
      {R"({"kind":"delay","target":"net1","delay_ms":0.5,"jitter_ms":30})",
       "delay net1 delay_ms=0.5 jitter_ms=30"},
      {R"({"kind":"duplicate","target":"net1"})", "duplicate net1 rate=0.1"},
      {R"({"kind":"skew","target":"net1","step_ms":40})", "skew net1 clock_rate=1 step_ms=40"},
      {R"({"kind":"throttle","target":"net1","mb_per_s":0.5,"messages":["shard"]})",
       "throttle net1 messages=shard mb_per_s=0.5"},
      {R"({"kind":"twin","target":"filemanager","peers":"nad1"})", "twin filemanager peers=nad1"},
      {R"({"kind":"heal"})", "heal all"}};
  CHECK(lines.size() == fault_kind_names().size());
  for (const auto& [text, line] : lines) {
    const Fault fault = parsed(text);
    CHECK(describe(fault) == line);
    CHECK((parse_fault(fault_json(fault), Topology()) == fault));
  }
}

TEST_CASE("a fault that makes no sense is refused with the cause") {
  const std::map<std::string, std::string> causes{
      {R"([])", "expected an object"},
      {R"({"target":"nad1"})", "\"kind\" is missing"},
      {R"({"kind":"melt"})", "\"kind\" must be kill, restart"},
      {R"({"kind":"kill"})", "kill needs a target"},
      {R"({"kind":"kill","targets":["nad1"]})", "the nearest valid key is \"target\""},
      {R"({"kind":"heal","target":[]})", "must be a name or a list of names"},
      {R"({"kind":"kill","target":"storage1c"})", "no node or disk \"storage1c\""},
      {R"({"kind":"loss","target":"nad1","peers":"net11"})", "the nearest is \"net1\""},
      {R"({"kind":"wipe","target":"net1"})", "wipe strikes disks, and net1 has none"},
      {R"({"kind":"wipe","target":"nad1","for_s":1})", "\"for_s\" does not apply to wipe"},
      {R"({"kind":"slow","target":"nad1","rate":1})", "which takes delay_ms, for_s"},
      {R"({"kind":"loss","target":"nad1","rate":10})", "from 0 to 1"},
      {R"({"kind":"loss","target":"nad1","one_way":"yes"})", "true or false"},
      {R"({"kind":"skew","target":"nad1","step_ms":-5})", "\"step_ms\" must be a number from 0"},
      {R"({"kind":"skew","target":"nad1"})", "needs a \"clock_rate\""},
      {R"({"kind":"partition","target":"all"})", "its other side"},
      {R"({"kind":"delay","target":"storage1","peers":"storage1a"})", "both a target and a peer"},
      {R"({"kind":"twin","target":"net1","peers":"nad1"})", "only filemanager"},
      {R"({"kind":"twin","target":"filemanager"})", "needs peers"}};
  for (const auto& [text, cause] : causes) {
    std::string reason;
    try {
      parsed(text);
    } catch (const std::invalid_argument& error) {
      reason = error.what();
    }
    CHECK_MESSAGE(contains(reason, cause), text, " gave: ", reason);
  }
}

TEST_CASE("a fault's end leaves the others, and heal frees only its targets") {
  const Topology topology;
  ActiveFaults faults;
  const FaultId first = *faults.enter({kSlow, {"storage1"}}, topology);
  REQUIRE(faults.enter({kSlow, {"all"}}, topology));
  CHECK(faults.device_faults("storage1a").delay == 200ms);
  CHECK_FALSE(faults.holds(kSlow, "net1"));
  faults.end(first);
  CHECK(faults.device_faults("storage1a").delay == 100ms);
  REQUIRE(faults.enter({kHeal, {"storage1a"}}, topology));
  CHECK_FALSE(faults.holds(kSlow, "storage1a"));
  CHECK(faults.holds(kSlow, "storage1b"));

  // With its last peer healed, it must not turn into a partition from everyone.
  REQUIRE(faults.enter({kPartition, {"nad1"}, {"net1"}}, topology));
  REQUIRE(faults.enter({kHeal, {"net1"}}, topology));
  CHECK(faults.link_rules("nad1").sending.empty());
}

TEST_CASE("only so many faults hold at once, and heal is never refused") {
  const Topology topology;
  ActiveFaults faults;
  for (size_t i = 0; i < ActiveFaults::kMostAtOnce; ++i)
    REQUIRE(faults.enter({kLoss, {"net1"}}, topology));
  CHECK(contains(faults.enter({kLoss, {"net1"}}, topology).error().reason, "heal some"));
  REQUIRE(faults.enter({kHeal, {"all"}}, topology));
  CHECK(faults.entries().empty());
}

}  // namespace
}  // namespace nadcast::test
