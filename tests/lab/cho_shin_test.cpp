// The scenario, at a size that runs in seconds.
#include "tests/lab/simulate.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("Table 2: 40 viewers for each node, after half a second for each at worst") {
  const Json seen = simulate(
      "cho-shin", {"nodes=8", "clusters=1", "videos=1", "viewers=330", "workload.0.over_s=0"});
  CHECK(number(seen["concurrent_viewers"]) == 320);
  CHECK(number(seen["utilization"]) == doctest::Approx(1));
  CHECK(number(seen["longest_wait_s"]) == doctest::Approx(3.5).epsilon(0.15));
}

TEST_CASE("links conflict without the schedule, and never with it") {
  std::vector<std::string> settings{"nodes=32", "clusters=2", "videos=50", "viewers=1280"};
  CHECK(simulate("cho-shin", settings)["link_conflicts"] == 0);
  settings.emplace_back("link_slots=false");
  CHECK(simulate("cho-shin", settings)["link_conflicts"] > 1000);
}

TEST_CASE("replicas even out small clusters") {
  const auto utilization = [](const char* replicate) {
    return number(simulate("cho-shin", {"nodes=64", "clusters=8", "videos=100", "viewers=2560",
                                        "rehearse=false", replicate})["utilization"]);
  };
  CHECK(utilization("replicate=true") > 0.95);
  CHECK(utilization("replicate=false") < 0.9);
}

}  // namespace
}  // namespace nadcast::test
