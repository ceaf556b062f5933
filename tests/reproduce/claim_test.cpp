#include "lab/reproduce/claim.hpp"

#include <doctest/doctest.h>

#include <array>

namespace nadcast::reproduce {
namespace {

using doctest::Approx;
using enum Verdict;

Finding ours(double value, double half_width) {
  return {"gain", {value, half_width}};
}

TEST_CASE("intervals carry through differences and ratios") {
  const Estimate difference = Estimate{10, 3} - Estimate{4, 4};
  CHECK(difference.value == 6);
  CHECK(difference.half_width == Approx(5));

  // 3% and 4% of their values make 5% of the ratio.
  const Estimate change = percent_change({100, 3}, {200, 8});
  CHECK(change.value == Approx(100));
  CHECK(change.half_width == Approx(10));
  CHECK_FALSE(percent_change({0, 0}, {1, 0}).known());
}

TEST_CASE("the mean of a few samples has Student's interval") {
  const Estimate mean = mean_of(std::array{1.0, 3.0});
  CHECK(mean.value == 2);
  CHECK(mean.half_width == Approx(12.7062));
}

TEST_CASE("a stated number must lie within reach of our interval") {
  CHECK(stated_about(ours(11, 1), 12).verdict == kConsistent);
  CHECK(stated_about(ours(11, 0.6), 12).verdict == kConsistent);
  CHECK(stated_about(ours(11, 0.4), 12).verdict == kDisagrees);
  CHECK(stated_about(ours(0.2, 1), 0).verdict == kConsistent);
  CHECK(stated_between(ours(45, 4), 25, 40).verdict == kDisagrees);
  CHECK(stated_between(ours(45, 6), 25, 40).verdict == kConsistent);
  CHECK(stated_between(ours(45, 6), 25, 40).paper == "25 to 40%");
}

TEST_CASE("a difference of more than 15% is explained") {
  CHECK(stated_about(ours(114, 1), 100, 0, "Why.").explanation.empty());
  CHECK(stated_about(ours(80, 1), 100, 0, "Why.").explanation == "Ours is 20% lower. Why.");
}

TEST_CASE("an interval that also allows no effect confirms nothing") {
  CHECK(stated_about(ours(3, 5), 4).verdict == kUndecided);
  CHECK(stated_about(ours(1, 2), 40).verdict == kDisagrees);
}

TEST_CASE("a direction needs the whole interval on one side") {
  CHECK(stated_above(ours(3, 2)).verdict == kConsistent);
  CHECK(stated_above(ours(1, 2)).verdict == kUndecided);
  CHECK(stated_above(ours(-3, 2)).verdict == kDisagrees);
  CHECK(stated_above(ours(0, 0)).verdict == kDisagrees);
  CHECK(stated_below(ours(60, 5), 72).verdict == kConsistent);
  CHECK(stated_below(ours(80, 5), 72).verdict == kDisagrees);
}

TEST_CASE("what could not be measured is undecided") {
  const Finding unknown{"gain", percent_change({0, 0}, {1, 0})};
  CHECK(stated_about(unknown, 12).verdict == kUndecided);
  CHECK(stated_above(unknown).verdict == kUndecided);
}

}  // namespace
}  // namespace nadcast::reproduce
