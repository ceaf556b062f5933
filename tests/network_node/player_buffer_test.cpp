#include "network_node/playing/player_buffer.hpp"

#include <doctest/doctest.h>

namespace nadcast {
namespace {

TEST_CASE_FIXTURE(PlayerBuffer, "a player has a deadline only while it plays and waits") {
  on_request(Time(0s), 0);
  CHECK(!deadline());
  on_sent(Time(1s), 0, 2s);
  CHECK(!deadline());
  on_request(Time(1s), 1);
  CHECK(deadline() == Time(3s));
  on_sent(Time(2s), 1, 2s);
  on_request(Time(3s), 2);
  CHECK(deadline() == Time(5s));
  on_request(Time(3s), 9);
  CHECK(!deadline());
}

TEST_CASE_FIXTURE(PlayerBuffer, "a stall and a pause put the deadline back, and a retry does not") {
  assume(Time(0s), 2s);
  on_request(Time(0s), 7);
  on_request(Time(4s), 7);
  CHECK(deadline() == Time(2s));
  on_sent(Time(5s), 7, 2s);
  on_request(Time(5s), 8);
  CHECK(deadline() == Time(7s));
  on_sent(Time(5s), 8, 2s);
  on_request(Time(60s), 9);
  CHECK(deadline() == Time(64s));
}

TEST_CASE_FIXTURE(PlayerBuffer, "each segment counts once, however requests overlap or repeat") {
  on_request(Time(0s), 0);
  on_request(Time(0s), 1);
  on_sent(Time(1s), 0, 2s);
  CHECK(deadline() == Time(3s));
  on_sent(Time(1s), 1, 2s);
  on_request(Time(1s), 1);
  on_sent(Time(1s), 1, 2s);
  on_request(Time(1s), 2);
  CHECK(deadline() == Time(5s));
}

TEST_CASE("what was assumed of a player from another node is corrected once") {
  PlayerBuffer buffer;
  buffer.assume(Time(10s), 3s);
  buffer.on_request(Time(10s), 20);
  buffer.correct_assumption(2s);
  buffer.correct_assumption(2s);
  CHECK(buffer.deadline() == Time(15s));
}

}  // namespace
}  // namespace nadcast
