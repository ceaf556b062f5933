#include "network_node/reading/unit_layout.hpp"

namespace nadcast {
namespace {

// The stream reads a unit in every round, exactly as fast as the title plays.
class EqualTimes final : public UnitLayout {
  // To jump, up to a lap must be read and held. On larger rings that is not worth the memory.
  static constexpr Unit kLongestJump = 32;

  uint32_t laps_per_cycle() const override { return 1; }
  bool can_jump(Unit lap) const override { return lap <= kLongestJump; }
  Unit room_to_jump(Unit lap) const override { return std::min(lap, kLongestJump); }
  int64_t longest_overshoot(const Schedule& /*stream*/, Round /*round*/,
                            Unit /*lap*/) const override {
    return kMaxUnits;
  }
  bool is_too_far_ahead(int64_t /*units*/, Unit /*lap*/) const override { return false; }
};

// The stream runs in spurts of up to three laps. It is a little faster than its title, and in a
// quiet scene much faster. Going back a lap keeps its slot, which Cho and Shin would leave idle.
class EqualSizes final : public UnitLayout {
  uint32_t laps_per_cycle() const override { return kLapsPerCycle; }
  bool can_jump(Unit /*lap*/) const override { return true; }
  Unit room_to_jump(Unit lap) const override { return 6 * lap; }
  int64_t longest_overshoot(const Schedule& stream, Round round, Unit lap) const override {
    return int64_t{lap} + 1 + stream.pace.surplus_in(round);
  }
  bool is_too_far_ahead(int64_t units, Unit lap) const override { return units > 2 * int64_t{lap}; }
};

}  // namespace

const UnitLayout& UnitLayout::of(const Title& title) {
  static constexpr EqualTimes kEqualTimes;
  static constexpr EqualSizes kEqualSizes;
  if (title.has_equal_units()) return kEqualSizes;
  return kEqualTimes;
}

}  // namespace nadcast
