#include "network_node/reading/stripe_state.hpp"

#include <doctest/doctest.h>

namespace nadcast {
namespace {

TEST_CASE_FIXTURE(StripeState, "a stripe fails only after it has been unreadable for a while") {
  on_unreadable(Time(10s));
  CHECK(prospect() == Prospect::kHopeless);
  on_readable();
  CHECK(prospect() == Prospect::kReadable);
  on_unreadable(Time(11s));
  on_unreadable(Time(12s));
  CHECK(prospect() == Prospect::kHopeless);
  on_unreadable(Time(13s));
  CHECK(prospect() == Prospect::kFailed);
  try_afresh();
  on_unreadable(Time(14s));
  CHECK(prospect() == Prospect::kHopeless);
}

TEST_CASE_FIXTURE(StripeState, "an order is followed once, and hurried once if it is wanted") {
  CHECK(!is_waiting_quietly());
  on_ordered();
  CHECK(take_new_order());
  CHECK(!take_new_order());
  CHECK(!take_haste());
  CHECK(is_waiting_quietly());
  on_wanted();
  CHECK(!is_waiting_quietly());
  CHECK(take_haste());
  on_wanted();
  CHECK(!take_haste());
}

}  // namespace
}  // namespace nadcast
