#include "nad_node/order_sequence.hpp"

#include <doctest/doctest.h>

#include <vector>

namespace nadcast {
namespace {

struct Orders : Clock {
  Time now() const override { return time; }
  void wake_at(Time /*time*/) override {}

  void add(uint64_t number, uint64_t previous) {
    sequence.add(number, previous, [this, number] { applied.push_back(number); });
  }

  Time time{};
  OrderSequence sequence{*this};
  std::vector<uint64_t> applied;
};

TEST_CASE_FIXTURE(Orders, "orders that overtake each other are applied as they were sent, once") {
  add(2, 0);
  add(9, 7);
  add(7, 4);
  add(9, 7);
  CHECK(applied == std::vector<uint64_t>{2});
  add(4, 2);
  add(7, 4);
  CHECK(applied == std::vector<uint64_t>{2, 4, 7, 9});
}

TEST_CASE_FIXTURE(Orders, "one that is lost holds up the next for a moment, and is then too late") {
  add(5, 3);
  time += 110ms;
  run_due_timers();
  add(3, 0);
  CHECK(applied == std::vector<uint64_t>{5});

  // It was only late, so the next gets more time.
  add(9, 7);
  time += 200ms;
  run_due_timers();
  add(7, 5);
  CHECK(applied == std::vector<uint64_t>{5, 7, 9});
}

}  // namespace
}  // namespace nadcast
