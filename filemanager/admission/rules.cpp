#include "filemanager/admission/rules.hpp"

namespace nadcast {
namespace {

// These come from a search over sizes, loads, skews and waiting times; see docs/caching.md.
constexpr double kCacheSharePerTimeShare = 40;
constexpr double kSpareUpTo = 0.8;
constexpr double kLastSlotWorth = 0.5;
constexpr double kBatchSizeSquaredPerExpected = 4;
constexpr double kLongestHold = 0.75;

double square(double value) {
  return value * value;
}

}  // namespace

std::vector<double> mos_scores(std::span<const Contender> contenders, const MosWeights& weights) {
  Contender best{.viewers = 1, .waited = 1us, .lag = UINT32_MAX, .rank = SIZE_MAX};
  for (const Contender& each : contenders) {
    best.viewers = std::max(best.viewers, each.viewers);
    best.waited = std::max(best.waited, each.waited);
    if (each.lag > 0) best.lag = std::min(best.lag, each.lag);
    best.rank = std::min(best.rank, each.rank);
  }
  const auto ratio = [](auto a, auto b) { return static_cast<double>(a) / static_cast<double>(b); };
  std::vector<double> scores;
  scores.reserve(contenders.size());
  for (const Contender& each : contenders) {
    scores.push_back(weights.queue * ratio(each.viewers, best.viewers) +
                     weights.wait * ratio(each.waited.count(), best.waited.count()) +
                     weights.interval * (each.lag > 0 ? ratio(best.lag, each.lag) : 0) +
                     weights.popularity * ratio(best.rank, each.rank));
  }
  return scores;
}

bool is_worth_caching(uint32_t lag, const Outlook& outlook) {
  return (lag + 1) * std::max(outlook.booked, 1.0) <= kCacheSharePerTimeShare * outlook.free_units;
}

bool is_spare(const Outlook& outlook) {
  return outlook.booked <= kSpareUpTo * static_cast<double>(outlook.capacity);
}

bool is_unworthy_of_last_slot(const Contender& batch, const Outlook& outlook) {
  const double worth = static_cast<double>(batch.viewers) + batch.expected;
  return outlook.room == 1 && square(worth) * outlook.mean_room() < kLastSlotWorth;
}

// The batch size that costs least, in slots and in waiting, grows as the root of the rate.
bool is_worth_holding(const Contender& batch, Duration max_wait) {
  return square(static_cast<double>(batch.viewers)) <
             kBatchSizeSquaredPerExpected * batch.expected &&
         batch.waited < kLongestHold * max_wait;
}

}  // namespace nadcast
