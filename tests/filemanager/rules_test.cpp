#include "filemanager/admission/rules.hpp"

#include <doctest/doctest.h>

#include "striping/schedule/popularity.hpp"

namespace nadcast {
namespace {

using doctest::Approx;

TEST_CASE("each criterion is normalised to its best queue, and the weights add them up") {
  const std::array queues{Contender{.viewers = 4, .waited = 10s, .lag = 0, .rank = 6},
                          Contender{.viewers = 1, .waited = 40s, .lag = 30, .rank = 12},
                          Contender{.viewers = 2, .waited = 20s, .lag = 15, .rank = 3}};
  CHECK(mos_scores(queues, {.queue = 1}) == std::vector{1.0, 0.25, 0.5});
  CHECK(mos_scores(queues, {.wait = 1}) == std::vector{0.25, 1.0, 0.5});
  CHECK(mos_scores(queues, {.interval = 1}) == std::vector{0.0, 0.5, 1.0});
  CHECK(mos_scores(queues, {.popularity = 1}) == std::vector{0.5, 0.25, 1.0});
  CHECK(mos_scores(queues, {1, 2, 4, 8}) == std::vector{5.5, 6.25, 13.5});
}

TEST_CASE("the busier the disks and the fuller the cache, the shorter an interval must be") {
  CHECK(is_worth_caching(600, {.booked = 10, .free_units = 160}));
  CHECK_FALSE(is_worth_caching(600, {.booked = 10, .free_units = 20}));
  CHECK(is_worth_caching(600, {.booked = 1, .free_units = 20}));
}

TEST_CASE("a batch is held only while it is small for its title, and never to the limit") {
  CHECK(is_worth_holding({.viewers = 3, .waited = 10s, .expected = 4}, 100s));
  CHECK_FALSE(is_worth_holding({.viewers = 4, .waited = 10s, .expected = 4}, 100s));
  CHECK_FALSE(is_worth_holding({.viewers = 1, .waited = 10s, .expected = 0.1}, 100s));
  CHECK_FALSE(is_worth_holding({.viewers = 1, .waited = 80s, .expected = 4}, 100s));
}

TEST_CASE("popularity is learned from requests, and decays") {
  constexpr TitleId kOld{1};
  constexpr TitleId kNew{2};
  Popularity popularity(100s);
  Time now{};
  for (int i = 0; i < 2000; ++i) popularity.note_request(kOld, now += 500ms);
  CHECK(popularity.requests_per_second(kOld, now) == Approx(2).epsilon(0.01));
  CHECK(popularity.requests_per_second(kOld, now + 200s) == Approx(0.5).epsilon(0.01));

  for (int i = 0; i < 100; ++i) popularity.note_request(kNew, now += 1s);
  CHECK(popularity.rank_of(kOld) == 1);
  for (int i = 0; i < 100; ++i) popularity.note_request(kNew, now += 1s);
  CHECK(popularity.rank_of(kNew) == 1);
  CHECK(popularity.rank_of(kOld) == 2);
  CHECK(popularity.rank_of(TitleId{3}) == 3);

  popularity.forget(kNew);
  CHECK(popularity.rank_of(kOld) == 1);
}

}  // namespace
}  // namespace nadcast
