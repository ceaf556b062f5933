#include "lab/reproduce/claim.hpp"

#include <fmt/core.h>

#include <cmath>

namespace nadcast::reproduce {
namespace {

Verdict judge_range(Estimate ours, double least, double most) {
  if (!ours.known()) return Verdict::kUndecided;
  if (ours.high() < least || ours.low() > most) return Verdict::kDisagrees;
  const bool states_an_effect = least > 0 || most < 0;
  const bool allows_none = ours.low() <= 0 && ours.high() >= 0;
  return states_an_effect && allows_none ? Verdict::kUndecided : Verdict::kConsistent;
}

Verdict judge_above(Estimate ours, double bound) {
  if (!ours.known()) return Verdict::kUndecided;
  if (ours.low() > bound) return Verdict::kConsistent;
  return ours.high() <= bound ? Verdict::kDisagrees : Verdict::kUndecided;
}

}  // namespace

const std::string_view kVerdictRules =
    "A number that the paper states is consistent with ours if our 95% interval reaches it, to "
    "within the paper's rounding, and disagrees if not; it is undecided if the interval is so wide "
    "that it also holds zero. A direction or a bound is consistent if the whole interval lies on "
    "the paper's side, disagrees if it lies on the other, and is otherwise undecided.";

const std::string_view kTargetRules =
    "A result is consistent with its target if its whole 95% interval meets it, disagrees if none "
    "of it does, and is otherwise undecided.";

std::string_view name_of(Verdict verdict) {
  if (verdict == Verdict::kConsistent) return "consistent";
  return verdict == Verdict::kDisagrees ? "disagrees" : "undecided";
}

Claim stated_about(const Finding& finding, double value, double rounding) {
  return {finding, fmt::format("about {}{}", value, finding.unit),
          judge_range(finding.ours, value - rounding, value + rounding)};
}

Claim stated_about(const Finding& finding, double value, double rounding,
                   std::string_view if_far_off) {
  constexpr double kFarOff = 0.15;
  Claim claim = stated_about(finding, value, rounding);
  const double difference = claim.finding.ours.value / value - 1;
  if (std::abs(difference) > kFarOff)
    claim.explanation = fmt::format("Ours is {:.0f}% {}. {}", 100 * std::abs(difference),
                                    difference > 0 ? "higher" : "lower", if_far_off);
  return claim;
}

Claim stated_between(const Finding& finding, double least, double most) {
  return {finding, fmt::format("{} to {}{}", least, most, finding.unit),
          judge_range(finding.ours, least, most)};
}

Claim stated_above(const Finding& finding, double bound) {
  return {finding, fmt::format("above {}{}", bound, bound == 0 ? "" : finding.unit),
          judge_above(finding.ours, bound)};
}

Claim stated_below(const Finding& finding, double bound) {
  return {finding, fmt::format("below {}{}", bound, bound == 0 ? "" : finding.unit),
          judge_above(-1 * finding.ours, -bound)};
}

}  // namespace nadcast::reproduce
