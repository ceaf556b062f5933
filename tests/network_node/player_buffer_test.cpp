#include "network_node/playing/player_buffer.hpp"

#include <doctest/doctest.h>

namespace nadcast {
namespace {

TEST_CASE("a player has a deadline only while it plays and waits for a segment") {
  PlayerBuffer buffer;
  buffer.on_request(Time(0s));
  CHECK(!buffer.deadline());
  buffer.on_sent(Time(1s), 2s);
  CHECK(!buffer.deadline());
  buffer.on_request(Time(1s));
  CHECK(buffer.deadline() == Time(3s));
  buffer.on_sent(Time(2s), 2s);
  buffer.on_request(Time(3s));
  CHECK(buffer.deadline() == Time(5s));
  buffer.clear();
  CHECK(!buffer.deadline());
}

TEST_CASE("a stall and a pause both put the deadline back, and a repeated request does not") {
  PlayerBuffer buffer;
  buffer.assume(Time(0s), 2s);
  buffer.on_request(Time(0s));
  buffer.on_request(Time(4s));
  CHECK(buffer.deadline() == Time(2s));
  buffer.on_sent(Time(5s), 2s);
  buffer.on_request(Time(5s));
  CHECK(buffer.deadline() == Time(7s));
  buffer.on_sent(Time(5s), 2s);
  buffer.on_request(Time(60s));
  CHECK(buffer.deadline() == Time(64s));
}

}  // namespace
}  // namespace nadcast
