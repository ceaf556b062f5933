// Random choices that the parts of a plan share.
#pragma once

#include "actors/faults/dice.hpp"
#include "lab/chaos/plan.hpp"

namespace nadcast::chaos {

template <class T>
T one_of(Dice& dice, const std::vector<T>& choices) {
  return choices[dice.below(choices.size())];
}

template <class T>
T one_of(Dice& dice, std::initializer_list<T> choices) {
  return choices.begin()[dice.below(choices.size())];
}

// Picks up to `count` of the names, in random order.
inline std::vector<std::string> some_of(Dice& dice, std::vector<std::string> names, size_t count) {
  count = std::min(count, names.size());
  for (size_t i = 0; i < count; ++i) std::swap(names[i], names[i + dice.below(names.size() - i)]);
  names.resize(count);
  return names;
}

// In whole milliseconds, which keeps a plan readable.
inline Duration time_in(Dice& dice, Duration least, Duration most) {
  return std::chrono::floor<std::chrono::milliseconds>(dice.between(least, most));
}

// About what a stream reads in a round. Drive models make so few bytes take their time.
inline constexpr size_t kUnitBytes = 1000;

inline constexpr size_t kLeastWideRing = 16;

// Call these in this order. Each adds to the plan, and draw_errands() needs the plan's faults.
void draw_cluster(Dice& dice, Plan& plan);
void draw_titles(Dice& dice, Plan& plan);
void draw_viewers(Dice& dice, Plan& plan);
void draw_shared_reads(Dice& dice, Plan& plan);
void draw_ladders(Dice& dice, Plan& plan);
void draw_encoders(Dice& dice, Plan& plan);
void draw_curator(Dice& dice, Plan& plan);
void draw_errands(Dice& dice, Plan& plan);

// Then throttles, faults of some types of message or after one, declared links, and unruly
// viewers.
void draw_finer_faults(Dice& dice, Plan& plan);

// Last of all: standbys, spares, rebuilds, joins and retirements, and faults for them.
void draw_membership(Dice& dice, Plan& plan);

// Has some of the viewers read straight from the disks, if the cluster allows that.
void draw_direct_viewers(Dice& dice, Plan& plan);

// Enough for the code, and for a file manager to find a majority with R of them lost.
uint64_t fewest_disks(const Config& config);
// Whether its cluster would still have so many without the disk.
bool can_spare(const Config& config, const std::string& disk);

std::vector<FaultStep> draw_faults(Dice& dice, Weather weather, const Config& cluster);

}  // namespace nadcast::chaos
