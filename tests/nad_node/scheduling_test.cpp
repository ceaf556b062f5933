#include <doctest/doctest.h>

#include "nad_node/io_queue.hpp"
#include "nad_node/stream_table.hpp"

namespace nadcast {
namespace {

using enum IoClass;

IoJob job(uint64_t offset, Duration deadline, IoClass io_class, Duration cost = 10ms) {
  return {ClusterTime(deadline), offset, cost, {offset, {}}, {}, io_class};
}

std::vector<uint64_t> drain(IoQueue& queue, Duration slack) {
  std::vector<uint64_t> offsets;
  while (const auto next = queue.pop(slack)) offsets.push_back(next->offset);
  return offsets;
}

TEST_CASE("each round is one rising sweep, and best-effort work gets only the slack") {
  IoQueue queue;
  queue.push(job(1, 0s, kBestEffort, 90ms));
  queue.push(job(2, 9s, kBestEffort));
  queue.push(job(3, 8s, kBestEffort));
  queue.push(job(4, 9s, kUrgent));
  queue.push(job(10, 2s, kGuaranteed));
  queue.push(job(90, 1s, kGuaranteed));
  queue.push(job(50, 1s, kGuaranteed));
  CHECK(drain(queue, 0ms) == std::vector<uint64_t>{50, 90, 10});
  CHECK(drain(queue, 50ms) == std::vector<uint64_t>{4, 3, 2});
  CHECK(drain(queue, 90ms) == std::vector<uint64_t>{1});
}

TEST_CASE("a read that was waiting for slack joins the sweep when its round comes") {
  IoQueue queue;
  queue.push(job(60, 1s, kBestEffort));
  queue.push(job(90, 1s, kGuaranteed));
  queue.promote({60, {}}, ClusterTime(1s));
  CHECK(drain(queue, 0ms) == std::vector<uint64_t>{60, 90});
}

// Two of these fill a slot.
StreamOrder order(uint64_t stream) {
  return {
      .schedule = {StreamId{stream}, 0, 8}, .end_unit = 99, .peak_unit_bytes = 200, .ring_size = 8};
}

TEST_CASE("a disk has the last word on its bandwidth") {
  StreamTable table(Config(), {0us, 1000});
  const Time expiry(2s);
  CHECK(table.reserve(order(1), false, expiry));
  CHECK(table.reserve(order(2), false, expiry));
  CHECK_FALSE(table.reserve(order(3), false, expiry));
  CHECK(table.commit(order(1)).booked);

  SUBCASE("a repeated reservation or commit books nothing twice") {
    CHECK(table.reserve(order(2), false, expiry));
    CHECK(table.commit(order(1)).booked);
    CHECK(table.booked_in(8) == 400ms);
  }
  SUBCASE("a reservation that is not settled lapses") {
    table.expire_reservations(expiry);
    CHECK(table.booked_in(8) == 200ms);
  }
  SUBCASE("a commit without a grant is not booked beyond the round") {
    CHECK_FALSE(table.commit(order(3)).booked);
    CHECK(table.booked_in(8) == 400ms);
  }
}

}  // namespace
}  // namespace nadcast
