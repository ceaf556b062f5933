#include "filemanager/placement.hpp"

#include <doctest/doctest.h>

#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

std::string first_disk(const Config& config, uint32_t number, const std::string& name) {
  const ManagerSettings settings{config, config, config,
                                 KnownMap(ClusterMap::seed(config, config.cluster))};
  const Layout layout = Placement(settings, settings.map.all(), [](auto&) { return true; })
                            .place(number, name)
                            .value();
  return layout.ring()[layout.positions(0)[0]].disk;
}

TEST_CASE("by modulo, titles go to the partitions in turn, and to each one's disks in turn") {
  const Config config = configured("data_shards=2 parity_shards=0 partitions=2");
  CHECK(first_disk(config, 0, "x") == "nad1");
  CHECK(first_disk(config, 1, "x") == "nad5");
  CHECK(first_disk(config, 2, "x") == "nad2");
  CHECK(first_disk(config, 8, "x") == "nad1");
}

TEST_CASE("by hash, the name alone decides, and like names spread evenly") {
  const Config config = configured("first_disk=hash");
  CHECK(first_disk(config, 0, "film") == first_disk(config, 5, "film"));
  std::map<std::string, int> titles;
  for (int i = 0; i < 800; ++i) ++titles[first_disk(config, 0, "episode" + std::to_string(i))];
  CHECK(titles.size() == 8);
  for (const auto& [disk, count] : titles) CHECK(count == doctest::Approx(100).epsilon(0.3));
}

}  // namespace
}  // namespace nadcast
