#include <doctest/doctest.h>

#include <set>

#include "actors/sim/omega_network.hpp"
#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kUnit = 256 << 10;

Config cluster_of(uint32_t nodes) {
  return with_nodes(uniform_nodes(1, nodes, nodes),
                    configured("unit_kb=256 link_mb_per_s=20 link_slots=true"));
}

std::string nad(uint32_t port) {
  return "nad" + std::to_string(port + 1);
}

std::string net(uint32_t port) {
  return "net" + std::to_string(port + 1);
}

TEST_CASE("Theorem 2: every pair has a slot in each cycle, and no two paths conflict") {
  for (const uint32_t nodes : {2U, 5U, 8U, 32U}) {
    const Switch ports(cluster_of(nodes), cluster_of(nodes));
    std::multimap<int64_t, std::pair<uint32_t, uint32_t>> pairs_by_slot;
    for (uint32_t input = 0; input < nodes; ++input) {
      for (uint32_t output = 0; output < nodes; ++output) {
        const int64_t slot = ports.next_slot(*ports.input_of(nad(input)), output, 0);
        CHECK(slot < ports.ports());
        CHECK(output == (input + slot) % ports.ports());
        pairs_by_slot.insert({slot, {input, output}});
      }
    }
    OmegaNetwork network(cluster_of(nodes), cluster_of(nodes));
    for (const auto& [slot, pair] : pairs_by_slot) {
      const Time start(ports.start_of(slot).time_since_epoch());
      CHECK(network.carry(nad(pair.first), net(pair.second), kUnit, start) == 12'500us);
    }
    CHECK(network.conflicts() == 0);
  }
}

TEST_CASE("two paths with different ends can share a link") {
  OmegaNetwork network(cluster_of(8), cluster_of(8));
  CHECK(network.carry(nad(0), net(0), kUnit, {}) == 12'500us);
  CHECK(network.carry(nad(4), net(1), kUnit, {}) == 12'500us);
  CHECK(network.conflicts() == 1);
  // Only the link at its end holds a shard up, less what the switch buffers.
  CHECK(network.carry(nad(1), net(1), kUnit, {}) == 24'500us);
}

TEST_CASE("a storage node's disks never have the same slot") {
  const Switch ports(cluster_of(1), Topology());
  std::set<int64_t> slots;
  for (const char* disk : {"storage1a", "storage1b"}) {
    for (const uint32_t output : {0U, 1U})
      slots.insert(ports.next_slot(*ports.input_of(disk), output, 0));
  }
  CHECK(slots.size() == 4);
}

}  // namespace
}  // namespace nadcast
