#include "actors/live/clients.hpp"

#include <doctest/doctest.h>

namespace nadcast {
namespace {

IpAddress address(const std::string& text) {
  return IpAddress::parse(text).value();
}

TEST_CASE("a range holds the addresses that begin as it does") {
  const auto holds = [](const char* range, const char* text) {
    return AddressRange::parse(range).value().contains(address(text));
  };
  CHECK(holds("172.16.0.0/12", "172.31.255.1"));
  CHECK(holds("172.16.0.0/12", "::ffff:172.16.0.1"));
  CHECK_FALSE(holds("172.16.0.0/12", "172.32.0.1"));
  CHECK(holds("2001:db8::/32", "2001:db8:1::1"));
  CHECK_FALSE(holds("0.0.0.0/0", "2001:db8::1"));
  for (const char* wrong : {"", "proxy", "10.0.0.0/33", "10.0.0.0/", "10.0.0.0/8x", "::/129"})
    CHECK_FALSE(AddressRange::parse(wrong));
}

TEST_CASE("only trusted proxies are believed about who has called them") {
  const Clients clients({AddressRange::parse("10.0.0.0/8").value()}, 0);
  const auto client = [&](const char* peer, const char* header) {
    return clients.behind(address(peer), header).text();
  };
  CHECK(client("192.0.2.1", "127.0.0.1") == "192.0.2.1");
  CHECK(client("10.0.0.1", "127.0.0.1, 192.0.2.1,10.0.0.2") == "192.0.2.1");
  CHECK(client("10.0.0.1", "unknown") == "10.0.0.1");
  CHECK(client("10.0.0.1", "") == "10.0.0.1");
}

TEST_CASE("a client has so many seats, and loopback any number") {
  Clients clients({}, 1);
  const auto seat_for = [&](const char* text) {
    return clients.take_seat(Clients::account_of(address(text)));
  };
  auto seat = seat_for("192.0.2.1");
  CHECK_FALSE(seat_for("192.0.2.1"));
  CHECK(seat_for("192.0.2.2"));
  seat.reset();
  CHECK(seat_for("192.0.2.1"));
  for (const char* own : {"127.0.0.2", "::1"}) {
    seat = seat_for(own);
    CHECK(seat_for(own));
  }
}

}  // namespace
}  // namespace nadcast
