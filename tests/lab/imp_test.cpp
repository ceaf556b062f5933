// The scenario, at a size that runs in seconds.
#include <doctest/doctest.h>

#include "tests/lab/simulate.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("the search finds the most streams that run without a hiccup") {
  const auto run = [](const std::string& more) {
    return simulate(
        "imp", {"write_read_ratio=1", "memory_mb=8", "titles.duration_s=60", "hours=0.002", more});
  };
  const Json most = run("streams=0");
  const int streams = most["streams"];
  // The outermost zone transfers 23 times the bit rate.
  CHECK(streams > 6);
  CHECK(streams < 23);
  CHECK(most["interactive"]["scans"] > 0);
  CHECK(most["wrong_segments"] == 0);
  CHECK(run("streams=" + std::to_string(streams + 1))["interactive"]["hiccups"] > 0);
}

}  // namespace
}  // namespace nadcast::test
