#include "striping/source_choice.hpp"

#include <doctest/doctest.h>

#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

using Indexes = std::vector<uint8_t>;

TEST_CASE("Mid-Point moves a read back to halfway between its neighbours, and never forward") {
  const Neighbours neighbours{ClusterTime(100ms), ClusterTime(500ms)};
  const MidPoint late = mid_point(neighbours, ClusterTime(400ms), ClusterTime(440ms));
  CHECK(late.gap == 200ms);
  CHECK(late.deadline == ClusterTime(320ms));

  const MidPoint early = mid_point(neighbours, ClusterTime(140ms), ClusterTime(180ms));
  CHECK(early.gap == 60ms);
  CHECK(early.deadline == ClusterTime(180ms));

  const MidPoint last = mid_point({ClusterTime(100ms)}, ClusterTime(400ms), ClusterTime(440ms));
  CHECK(last.gap == 320ms);
  CHECK(last.deadline == ClusterTime(440ms));
}

TEST_CASE("alpha weighs the backlog against the gap") {
  std::vector<Candidate> disks{{Bid{0ms, {10ms}}}, {Bid{30ms, {80ms}}}, {Bid{90ms, {100ms}}}};
  CHECK(choose_sources(disks, 1, workload_share(configured("source=wot"))) == Indexes{0});
  CHECK(choose_sources(disks, 1, workload_share(configured("source=mix"))) == Indexes{1});
  CHECK(choose_sources(disks, 1, workload_share(configured("source=mot"))) == Indexes{2});

  disks[0].is_avoided = true;
  disks[1].bid.reset();
  CHECK(choose_sources(disks, 3, 1) == Indexes{2, 1, 0});
}

TEST_CASE("without bids the lot decides") {
  const std::vector<Candidate> disks{{.lot = 5}, {.lot = 1}, {.lot = 9}};
  CHECK(choose_sources(disks, 2, 1) == Indexes{2, 0});
}

}  // namespace
}  // namespace nadcast
