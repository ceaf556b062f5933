#include "striping/schedule/pace.hpp"

#include <doctest/doctest.h>

namespace nadcast {
namespace {

constexpr Laps kAll = (1 << kLapsPerCycle) - 1;

TEST_CASE("reads and rounds are each other's inverse, and a stream never falls behind") {
  for (uint32_t count = 1; count < kLapsPerCycle; ++count) {
    const Pace pace{choose_laps(count, kAll).value(), 5, 1000};
    int64_t read = pace.origin;
    for (Round round = pace.origin; round < pace.origin + 200; ++round) {
      REQUIRE(pace.read_in(round) == read);
      REQUIRE(pace.surplus_in(round) >= 0);
      if (pace.reads_in(round)) REQUIRE(pace.round_of(read++) == round);
    }
    CHECK(pace.read_in(pace.origin + 60) - pace.origin == 5 * count);
  }
}

TEST_CASE("a lap that is taken is made up for before it, never after") {
  CHECK(choose_laps(3, kAll) == 0b0001'0001'0001);
  CHECK(choose_laps(3, kAll & ~0b1'0000) == 0b0001'0000'1001);
  CHECK_FALSE(choose_laps(3, kAll & ~0b1'1110));
  CHECK_FALSE(choose_laps(1, kAll & ~1));
}

TEST_CASE("a title's appetite covers its mean rate, and its long busy stretches") {
  std::vector<Stretch> segments(100, {2000, 2s});
  CHECK(appetite_of(segments, 1000, 500ms).laps == 6);
  CHECK(appetite_of(segments, 1000, 500ms).burst_units == 2);

  std::fill_n(segments.begin(), 50, Stretch{3000, 2s});
  std::fill_n(segments.begin() + 50, 50, Stretch{1000, 2s});
  CHECK(appetite_of(segments, 1000, 500ms).laps == 9);
}

}  // namespace
}  // namespace nadcast
