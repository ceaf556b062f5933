// The rules by which waiting batches are ranked, cached and held, as pure functions.
#pragma once

#include <span>

#include "striping/schedule/ledger.hpp"

namespace nadcast {

// A title's waiting queue, as the rules see it.
struct Contender {
  size_t viewers = 0;
  Duration waited{};    // By the oldest.
  uint32_t lag = 0;     // Behind the closest preceding stream; 0 without one.
  size_t rank = 1;      // Of its title's popularity.
  double expected = 0;  // Requests for its title in one maximum waiting time.
};

// Multi-objective scheduling: F(i) of Sarhan and Das, section 3. The highest goes first.
std::vector<double> mos_scores(std::span<const Contender> contenders, const MosWeights& weights);

// The adaptive scheduler's rules.

// Whether the interval takes no more of the free cache than the slot that it saves is worth.
bool is_worth_caching(uint32_t lag, const Outlook& outlook);

// While capacity is spare, nobody is made to wait.
bool is_spare(const Outlook& outlook);

// Whether the batch is too small, and its title too cold, for the last slot of a round.
bool is_unworthy_of_last_slot(const Contender& batch, const Outlook& outlook);

// Whether the batch is likely to grow by enough to pay for its waiting.
bool is_worth_holding(const Contender& batch, Duration max_wait);

}  // namespace nadcast
