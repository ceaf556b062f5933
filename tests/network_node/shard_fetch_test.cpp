#include "network_node/reading/shard_fetch.hpp"

#include <doctest/doctest.h>

namespace nadcast {
namespace {

using enum ShardFetch::State;

constexpr Part kWhole{0, 100};
constexpr Part kSome{10, 20};

TEST_CASE_FIXTURE(ShardFetch, "a unit that is only due is forgotten with its stream") {
  expect(kWhole, Time(1s));
  CHECK(state() == kDue);
  CHECK(is_from_stream());
  CHECK(!is_overdue(Time(1h)));
  on_stream_ended();
  CHECK(state() == kIdle);
}

TEST_CASE_FIXTURE(ShardFetch, "one that was asked for may still come after its stream has ended") {
  ask(kWhole, /*from_stream=*/true, Time(1s), Time(3s));
  expect(kWhole, Time(2s));
  on_stream_ended();
  CHECK(state() == kAsked);
  CHECK(!is_from_stream());
}

TEST_CASE_FIXTURE(ShardFetch, "a read is awaited until bytes cover what it asked for") {
  ask(kSome, /*from_stream=*/false, Time(1s), Time(3s));
  CHECK(will_bring(kSome));
  CHECK(!will_bring(kWhole));
  CHECK(!is_overdue(Time(2s)));
  CHECK(is_overdue(Time(3s)));
  ask(kWhole, /*from_stream=*/false, Time(3s), Time(7s));
  CHECK(tries() == 2);
  on_bytes(kSome);
  CHECK(state() == kAsked);
  on_bytes(kWhole);
  CHECK(state() == kIdle);
}

TEST_CASE_FIXTURE(ShardFetch, "a shard that is ordered is awaited until its deadline") {
  on_ordered(kWhole, Time(1s), Time(3s));
  CHECK(state() == kAsked);
  CHECK(is_overdue(Time(3s)));
  queue();
  on_ordered(kWhole, Time(2s), Time(4s));
  CHECK(state() == kQueued);
}

TEST_CASE_FIXTURE(ShardFetch, "a read that could not be sent is not awaited") {
  ask(kWhole, /*from_stream=*/false, Time(1s), Time(3s));
  on_unsent();
  CHECK(state() == kIdle);
}

TEST_CASE_FIXTURE(ShardFetch, "time in the link's queue counts only against a round") {
  ask(kWhole, /*from_stream=*/false, Time(1s), Time(3s));
  queue();
  CHECK(!is_overdue(Time(5s)));
  SUBCASE("without one") {
    dequeue(Time(5s), /*is_due_in_a_round=*/false);
    CHECK(state() == kAsked);
    CHECK(!is_overdue(Time(6s)));
    CHECK(is_overdue(Time(7s)));
  }
  SUBCASE("with one") {
    dequeue(Time(5s), /*is_due_in_a_round=*/true);
    CHECK(is_overdue(Time(5s)));
  }
  SUBCASE("it keeps its place when its round comes, and gives it up when the bytes do") {
    expect(kWhole, Time(5s));
    CHECK(state() == kQueued);
    on_bytes(kWhole);
    CHECK(state() == kIdle);
  }
}

TEST_CASE_FIXTURE(ShardFetch, "a shard that its disk declines is soon overdue, wanted or not") {
  SUBCASE("wanted") {
    ask(kWhole, /*from_stream=*/false, Time(1s), Time(3s));
  }
  SUBCASE("not yet wanted") {}
  on_declined(kWhole, 100ms);
  CHECK(will_bring(kWhole));
  CHECK(is_overdue(Time(1100ms)));
}

}  // namespace
}  // namespace nadcast
