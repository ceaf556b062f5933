// What a paper's text states, held against what we measured. Every verdict is made here.
#pragma once

#include <string>
#include <string_view>

#include "lab/reproduce/estimate.hpp"

namespace nadcast::reproduce {

enum class Verdict { kConsistent, kDisagrees, kUndecided };

std::string_view name_of(Verdict verdict);

// The rules below, as a reader of the report needs them.
extern const std::string_view kVerdictRules;
extern const std::string_view kTargetRules;

// One of our results. The unit follows the number as it is: "%", " s".
struct Finding {
  std::string what;
  Estimate ours;
  std::string unit = "%";
};

struct Claim {
  Finding finding;
  std::string paper;  // "about 12%"
  Verdict verdict = Verdict::kUndecided;
  std::string explanation;  // Of a large difference.
};

// For a paper that gives a number, which it has rounded by up to `rounding`, or a range. It
// disagrees if our interval misses it, and is undecided if our interval also allows no effect.
Claim stated_about(const Finding& finding, double value, double rounding = 0.5);
Claim stated_between(const Finding& finding, double least, double most);

// The same, with what accounts for it if ours is more than 15% off.
Claim stated_about(const Finding& finding, double value, double rounding,
                   std::string_view if_far_off);

// For a paper that gives a bound or a direction. Undecided if our interval holds the bound.
Claim stated_above(const Finding& finding, double bound = 0);
Claim stated_below(const Finding& finding, double bound = 0);

}  // namespace nadcast::reproduce
