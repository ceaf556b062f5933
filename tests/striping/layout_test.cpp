#include "striping/layout.hpp"

#include <doctest/doctest.h>

#include <map>
#include <set>

namespace nadcast {
namespace {

// A node for each number, with that many disks.
std::vector<RingMember> disks_on(const std::vector<int>& nodes) {
  std::vector<RingMember> disks;
  for (size_t node = 0; node < nodes.size(); ++node) {
    for (int i = 0; i < nodes[node]; ++i) {
      disks.push_back({"d" + std::to_string(disks.size()), "n" + std::to_string(node)});
    }
  }
  return disks;
}

TEST_CASE("numbered NADs are written as runs, and any ring reads back the same") {
  std::vector<RingMember> disks;
  for (const char* name : {"nad8", "nad9", "nad10", "x", "d098", "d099", "d100", "99", "100"})
    disks.push_back({name, name});
  disks.push_back({"101", "array"});
  capnp::MallocMessageBuilder message;
  auto written = message.initRoot<wire::Layout>();
  Layout::plan(disks, 0, 4, 2).value().write_to(written);
  CHECK(written.getRing().size() == 5);
  CHECK(Layout::from(written).value().ring() == disks);
}

TEST_CASE("units go round the ring, and no node holds more of a stripe than can be lost") {
  const std::vector<std::vector<int>> clusters{
      {1, 1, 1, 1, 1, 1}, {1, 1, 1, 1, 1, 1, 2}, {4, 4, 4}, {5, 3, 2, 1}, {2, 2, 2}};
  for (const std::vector<int>& nodes : clusters) {
    const Layout layout = Layout::plan(disks_on(nodes), 3, 4, 2).value();
    for (uint32_t stripe = 0; stripe < 200; ++stripe) {
      const std::vector<uint32_t> positions = layout.positions(stripe);
      REQUIRE(std::set(positions.begin(), positions.end()).size() == 6);
      std::map<std::string, int> held;
      for (const uint32_t position : positions) REQUIRE(++held[layout.ring()[position].node] <= 2);
      for (uint32_t i = 0; i < 4; ++i) {
        const Unit unit = stripe * 4 + i;
        REQUIRE(positions[i] == (3 + unit) % layout.size());
        REQUIRE(unit % layout.size() == layout.lowest_unit_at(positions[i]));
      }
    }
  }
}

TEST_CASE("each parity shard visits every disk equally often") {
  const Layout layout = Layout::plan(disks_on({1, 1, 1, 1, 1, 1, 2}), 0, 4, 2).value();
  for (const size_t index : {4, 5}) {
    std::vector<int> visits(8);
    for (uint32_t stripe = 0; stripe < 80; ++stripe) ++visits[layout.positions(stripe)[index]];
    CHECK(visits == std::vector(8, 10));
  }
}

TEST_CASE("the places of shards are those of the stored format") {
  const Layout layout = Layout::plan(disks_on({1, 1, 1, 1, 1, 1, 1, 1}), 1, 4, 2).value();
  CHECK(layout.positions(0) == std::vector<uint32_t>{1, 2, 3, 4, 5, 6});
  CHECK(layout.positions(1) == std::vector<uint32_t>{5, 6, 7, 0, 1, 2});
  CHECK(layout.positions(2) == std::vector<uint32_t>{1, 2, 3, 4, 6, 7});
  CHECK(layout.positions(7) == std::vector<uint32_t>{5, 6, 7, 0, 4, 1});
}

TEST_CASE("a layout that would not survive a node's loss is refused") {
  CHECK_FALSE(Layout::plan(disks_on({4, 4}), 0, 4, 2));
  CHECK_FALSE(Layout::plan(disks_on({1, 1, 1, 1, 1}), 0, 4, 2));
  CHECK_FALSE(Layout::plan({}, 0, 1, 0));
  CHECK(Layout::plan(disks_on({8}), 0, 4, 0));
}

TEST_CASE("a run of disks must follow a name that ends in a number") {
  capnp::MallocMessageBuilder builder;
  auto record = builder.initRoot<wire::Layout>();
  record.setDataShards(1);
  auto run = record.initRing(1)[0];
  run.setMore(5);
  run.setDisk("nad1");
  CHECK(Layout::from(record).value().size() == 6);
  run.setDisk("nad");
  CHECK_FALSE(Layout::from(record));
}

TEST_CASE("on a wide ring the parity is scattered, which takes less headroom") {
  const Layout narrow = Layout::plan(disks_on(std::vector(12, 1)), 0, 4, 2).value();
  CHECK(narrow.headroom() == 500);
  CHECK(narrow.positions(7) == narrow.without_scatter().positions(7));

  const Layout wide = Layout::plan(disks_on(std::vector(60, 1)), 0, 4, 2).value();
  CHECK(wide.headroom() == 72);
  CHECK(wide.without_scatter().headroom() == 500);
  // Stored titles depend on these.
  CHECK(wide.without_scatter().positions(15) == std::vector<uint32_t>{0, 1, 2, 3, 5, 6});
  CHECK(wide.positions(0) == std::vector<uint32_t>{0, 1, 2, 3, 45, 46});
  CHECK(wide.positions(15) == std::vector<uint32_t>{0, 1, 2, 3, 39, 40});
}

}  // namespace
}  // namespace nadcast
