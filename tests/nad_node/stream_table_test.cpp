#include "nad_node/stream_table.hpp"

#include <doctest/doctest.h>

#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

// Two of these fill a slot.
StreamOrder order(uint64_t stream, uint32_t lag = 0) {
  StreamOrder order{{.schedule = {StreamId{stream}, 0, 8},
                     .end_unit = 99,
                     .peak_unit_bytes = 200,
                     .ring_size = 8}};
  if (lag > 0) order.interval = {StreamId{99}, lag, lag};
  return order;
}

struct Table : StreamTable {
  static constexpr Time kExpiry{2s};

  Table() : StreamTable(disk_settings(configured("disk_cache_mb={}", 400.0 / kMiB)), {0us, 1000}) {}

  bool ask(uint64_t transaction, const std::vector<StreamOrder>& orders) {
    return reserve(TransactionId{transaction}, orders, false, kExpiry);
  }
  void settle(uint64_t transaction, std::vector<StreamOrder> orders) {
    apply({{TransactionId{transaction}}, std::move(orders)}, 7);
  }
  Duration time() const { return ledger().time_booked_in(8); }
  uint64_t cached() const { return ledger().cache_booked_in(8); }
};

TEST_CASE("a disk has the last word on its bandwidth") {
  Table table;
  CHECK(table.ask(1, {order(1)}));
  CHECK(table.ask(2, {order(2)}));
  CHECK_FALSE(table.ask(3, {order(3)}));
  table.settle(1, {order(1)});
  CHECK(table.find(StreamId{1})->booked);

  SUBCASE("a repeated commit books nothing twice") {
    table.settle(1, {order(1)});
    CHECK(table.find(StreamId{1})->booked);
    CHECK(table.time() == 400ms);
  }
  SUBCASE("a reservation that is not settled lapses") {
    table.expire_reservations(Table::kExpiry, 0);
    CHECK(table.time() == 200ms);
  }
  SUBCASE("a stream that did not fit is booked when a reservation lapses") {
    table.settle(3, {order(3)});
    REQUIRE_FALSE(table.find(StreamId{3})->booked);
    table.expire_reservations(Table::kExpiry, 7);
    CHECK(table.find(StreamId{3})->booked);
    CHECK(table.time() == 400ms);
  }
  SUBCASE("a commit without a grant is not booked beyond the round") {
    table.settle(3, {order(3)});
    CHECK_FALSE(table.find(StreamId{3})->booked);
    CHECK(table.time() == 400ms);
    table.settle(2, {});
    CHECK(table.find(StreamId{3})->booked);
  }
}

TEST_CASE("on a disk, a victim moves and a newcomer enters together, or neither does") {
  Table table;
  StreamOrder victim = order(1, 15);
  victim.books_reads = false;
  table.settle(1, {victim});
  table.cache().offer(StreamId{99}, 0, Bytes::copy_of(std::string(200, 'x')), 7);
  REQUIRE(table.cache().size_bytes() == 200);
  CHECK_FALSE(table.ask(2, {order(2, 3)}));

  SUBCASE("committed") {
    CHECK(table.ask(3, {order(1), order(2, 3)}));
    CHECK_FALSE(table.ask(4, {order(3)}));
    table.settle(3, {order(1), order(2, 3)});
    CHECK(table.time() == 400ms);
    CHECK(table.cached() == 200);
    CHECK(table.cache().size_bytes() == 0);
    return;
  }
  SUBCASE("aborted") {
    CHECK(table.ask(3, {order(1), order(2, 3)}));
    table.settle(3, {});
  }
  SUBCASE("denied for the newcomer's sake") {
    CHECK_FALSE(table.ask(3, {order(1), order(2, 16)}));
  }
  CHECK(table.time() == 0ms);
  CHECK(table.cached() == 400);
  CHECK(table.cache().size_bytes() == 200);
}

}  // namespace
}  // namespace nadcast
