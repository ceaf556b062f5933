// When the promises apply.
#include "lab/chaos/conditions.hpp"

#include <doctest/doctest.h>

namespace nadcast::chaos {
namespace {

using enum FaultKind;

struct Troubles {
  bool serves_at(Duration time) const {
    return conditions.can_serve("net1", {Time(time), Time(time)});
  }
  void add(Duration at, Fault fault, Duration lasts = 10s) {
    if (is_lasting(fault.kind)) fault.lasts = lasts;
    conditions.on_fault(fault, Time(at));
  }

  Config config;
  Conditions conditions{config};
};

TEST_CASE_FIXTURE(Troubles, "R impaired disks, full ones and a lost control plane excuse nothing") {
  add(0s, {kFreeze, {"storage1"}});
  add(0s, {kPartition, {"storage1a"}, {"net1"}});
  add(0s, {kFull, {"all"}});
  add(0s, {kKill, {"net2"}});
  add(0s, {kPartition, {"filemanager", "gateway"}});
  CHECK(serves_at(5s));
  CHECK(conditions.manager_is_away({Time(5s), Time(5s)}));
  add(6s, {kSlow, {"nad1"}});
  CHECK(serves_at(5s));
  CHECK(conditions.beyond_r({Time(5s), Time(6s)}));
}

TEST_CASE_FIXTURE(Troubles, "nor do duplicates, and delays that add up to 200 ms or less") {
  add(0s, {kDuplicate, {"all"}});
  add(0s, {.kind = kDelay, .targets = {"all"}, .delay = 100ms, .jitter = 100ms});
  CHECK(serves_at(5s));
  add(6s, {.kind = kDelay, .targets = {"nad1"}, .delay = 1ms});
  CHECK_FALSE(serves_at(7s));
  CHECK(serves_at(12s));
}

TEST_CASE_FIXTURE(Troubles, "trouble at a gateway excuses no stall") {
  add(0s, {kLoss, {"gateway"}});
  const Period then{Time(5s), Time(5s)};
  CHECK(conditions.network_is_troubled(then));
  CHECK_FALSE(conditions.streams_are_troubled(then));
  add(1s, {kLoss, {"gateway", "nad1"}});
  CHECK(conditions.streams_are_troubled(then));
}

TEST_CASE_FIXTURE(Troubles, "a disk is impaired until it has its streams and its cache again") {
  conditions.on_interval(5s);
  add(0s, {kRestart, {"nad1", "nad2", "nad3"}});
  CHECK_FALSE(serves_at(7s));
  CHECK(serves_at(8s));
  add(1s, {kKill, {"filemanager"}}, 20s);
  CHECK_FALSE(serves_at(28s));
  CHECK(serves_at(29s));
}

TEST_CASE_FIXTURE(Troubles, "a destroyed disk is impaired until it is repaired") {
  add(0s, {kWipe, {"storage1"}});
  add(0s, {kCorrupt, {"nad1"}});
  CHECK_FALSE(serves_at(1h));
  conditions.on_repaired("nad1", Time(1h));
  CHECK(serves_at(1h + 3s));
  CHECK(conditions.destroyed_disks().size() == 2);
}

TEST_CASE_FIXTURE(Troubles,
                  "trouble in the network, or at a viewer's node, excuses while it lasts") {
  add(0s, {kLoss, {"nad1"}});
  add(20s, {kPartition, {"net2", "nad1"}});
  add(40s, {kFreeze, {"net1"}});
  for (const Duration time : {5s, 25s, 45s}) {
    CHECK_FALSE(serves_at(time));
    CHECK(serves_at(time + 10s));
  }
}

}  // namespace
}  // namespace nadcast::chaos
