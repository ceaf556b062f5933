#include "nad_node/io_queue.hpp"

#include <doctest/doctest.h>

#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

using enum IoClass;
using Offsets = std::vector<uint64_t>;

IoJob job(uint64_t offset, Duration deadline, IoClass io_class, Duration cost = 10ms) {
  return {ClusterTime(deadline), offset, cost, {offset, {}}, {}, io_class};
}

Offsets drain(IoQueue& queue, Duration slack, Duration now = 0s) {
  Offsets offsets;
  while (const auto next = queue.pop(ClusterTime(now), slack)) offsets.push_back(next->offset);
  return offsets;
}

TEST_CASE("each round is one rising sweep, and best-effort work gets only the slack") {
  IoQueue queue(disk_settings());
  queue.push(job(1, 0s, kBestEffort, 90ms));
  queue.push(job(2, 9s, kBestEffort));
  queue.push(job(3, 8s, kBestEffort));
  queue.push(job(4, 9s, kUrgent));
  queue.push(job(10, 2s, kGuaranteed));
  queue.push(job(90, 1s, kGuaranteed));
  queue.push(job(50, 1s, kGuaranteed));
  CHECK(drain(queue, 0ms) == Offsets{50, 90, 10});
  CHECK(drain(queue, 50ms) == Offsets{4, 3, 2});
  CHECK(drain(queue, 90ms) == Offsets{1});
}

TEST_CASE("the device is told once of the next reads, and of none that could delay a booked one") {
  IoQueue queue(disk_settings());
  const auto push = [&](uint64_t offset, IoClass io_class) {
    IoJob read = job(offset, 1ms * offset, io_class);
    read.wants_prefetch = true;
    queue.push(std::move(read));
  };
  const auto told = [&](size_t depth, Duration slack) {
    Offsets offsets;
    for (const Extent& extent : queue.take_prefetches(depth, slack))
      offsets.push_back(extent.offset);
    return offsets;
  };
  for (const uint64_t offset : {1, 2, 3, 4}) push(offset, kBestEffort);
  CHECK(told(8, 25ms) == Offsets{1, 2});
  CHECK(told(3, 1s) == Offsets{3});
  push(9, kGuaranteed);
  CHECK(told(8, 1s) == Offsets{9});
}

TEST_CASE("only a read that is waiting for slack can be withdrawn") {
  IoQueue queue(disk_settings());
  queue.push(job(60, 1s, kBestEffort));
  queue.push(job(70, 1s, kUrgent));
  queue.push(job(90, 1s, kGuaranteed));
  CHECK(queue.withdraw({60, {}}));
  CHECK_FALSE(queue.withdraw({70, {}}));
  CHECK_FALSE(queue.withdraw({90, {}}));
  CHECK(drain(queue, 1s) == Offsets{90, 70});
}

TEST_CASE("EDL begins a read as late as its anticipation allows, and fills the time before") {
  IoQueue queue(disk_settings(configured("disk_order=edl anticipation_ms=100")));
  queue.push(job(1, 1s, kGuaranteed, 50ms));
  queue.push(job(2, 0s, kBestEffort, 60ms));
  queue.push(job(3, 1s, kBestEffort, 40ms));
  CHECK(queue.next_start() == ClusterTime(850ms));
  CHECK(drain(queue, 1h, 800ms) == Offsets{3});
  SUBCASE("when it is due") {
    CHECK(drain(queue, 1h, 850ms) == Offsets{1, 2});
  }
  SUBCASE("or when a viewer waits for it") {
    queue.hurry({1, {}});
    CHECK(drain(queue, 1h, 800ms) == Offsets{1, 2});
  }
}

TEST_CASE("the four ways to fit work into the slack") {
  const auto order_by = [](Fit fit, double overlap_ms = 0) {
    DiskSettings settings = disk_settings(configured("overlap_ms={}", overlap_ms));
    settings.fit = fit;
    IoQueue queue(settings);
    Duration arrival{};
    for (const int cost_ms : {20, 60, 10, 40})
      queue.push(job(cost_ms, arrival += 1s, kBestEffort, cost_ms * 1ms));
    return drain(queue, 50ms);
  };
  CHECK(order_by(Fit::kFifo) == Offsets{20});
  CHECK(order_by(Fit::kFirst) == Offsets{20, 10, 40});
  CHECK(order_by(Fit::kSmallest) == Offsets{10, 20, 40});
  CHECK(order_by(Fit::kBest) == Offsets{40, 20, 10});
  CHECK(order_by(Fit::kFifo, 10) == Offsets{20, 60, 10, 40});
}

}  // namespace
}  // namespace nadcast
