#include "lab/scenario/workload.hpp"

#include <doctest/doctest.h>

#include <algorithm>

namespace nadcast::test {
namespace {

template <class Predicate>
double count(const std::vector<Arrival>& arrivals, Predicate predicate) {
  return static_cast<double>(std::ranges::count_if(arrivals, predicate));
}

auto within(double share, double value) {
  return doctest::Approx(value).epsilon(share).scale(0);
}

TEST_CASE("Poisson arrivals come at their rate, with exponential gaps") {
  const auto arrivals = draw_arrivals({{PoissonWorkload{2}}}, 1, 10h, 1);
  CHECK(static_cast<double>(arrivals.size()) == within(0.015, 72'000));
  double long_gaps = 0;
  for (size_t i = 1; i < arrivals.size(); ++i)
    long_gaps += arrivals[i].at - arrivals[i - 1].at > 500ms ? 1 : 0;
  CHECK(long_gaps / 72'000 == within(0.02, 0.3679));
}

TEST_CASE("a workload may cover only a part of the run") {
  const auto arrivals =
      draw_arrivals({{PoissonWorkload{.rate_per_s = 100, .from = 60s, .until = 160s}}}, 1, 1h, 1);
  REQUIRE(static_cast<double>(arrivals.size()) == within(0.03, 10'000));
  CHECK(arrivals.front().at >= 60s);
  CHECK(arrivals.back().at <= 160s);
}

TEST_CASE("popularity follows Zipf, and theta flattens it") {
  const auto share = [](double theta, uint32_t title) {
    const auto arrivals = draw_arrivals({{PoissonWorkload{10, theta}}}, 4, 3h, 1);
    return count(arrivals, [&](const Arrival& arrival) { return arrival.title == title; }) /
           static_cast<double>(arrivals.size());
  };
  CHECK(share(0, 0) == within(0.02, 12.0 / 25));
  CHECK(share(0, 3) == within(0.03, 3.0 / 25));
  CHECK(share(1, 3) == within(0.02, 0.25));
}

TEST_CASE("a daily curve keeps the mean rate and moves it through the day") {
  const auto arrivals = draw_arrivals({{PoissonWorkload{1, 0, {0, 1}}}}, 1, 24h, 1);
  CHECK(static_cast<double>(arrivals.size()) == within(0.015, 86'400));
  // Under a triangle, the middle half of the day has three quarters of the area.
  CHECK(count(arrivals, [](const Arrival& arrival) {
          return arrival.at >= 6h && arrival.at < 18h;
        }) == within(0.015, 0.75 * 86'400));
}

TEST_CASE("a crowd comes whole, and leaves the other workload's arrivals as they were") {
  const Workload steady{PoissonWorkload{1}};
  const Workload crowd{FlashCrowd{100s, 5s, 300, 7}, 20s};
  auto both = draw_arrivals({steady, crowd}, 8, 1h, 5);
  CHECK(std::ranges::is_sorted(both, {}, &Arrival::at));
  CHECK(std::erase_if(both, [](const Arrival& arrival) {
          return arrival.watch == 20s && arrival.title == 7 && arrival.at >= 100s &&
                 arrival.at <= 105s;
        }) == 300);
  CHECK(both == draw_arrivals({steady}, 8, 1h, 5));
  CHECK(both != draw_arrivals({steady}, 8, 1h, 6));
}

TEST_CASE("the number of titles does not change when viewers come") {
  CHECK(std::ranges::equal(draw_arrivals({{PoissonWorkload{1}}}, 10, 1h, 1),
                           draw_arrivals({{PoissonWorkload{1, 0.5}}}, 500, 1h, 1), {}, &Arrival::at,
                           &Arrival::at));
}

}  // namespace
}  // namespace nadcast::test
