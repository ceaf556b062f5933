// Variable bit rate as in Curcio and others, 5.1: 30 frames a second, of lognormal sizes.
#pragma once

#include <vector>

#include "actors/clock.hpp"

namespace nadcast {

// The bytes that play in each of so many steps. Their mean gives `bit_rate`.
std::vector<uint32_t> draw_frame_bytes(double bit_rate, Duration step, size_t steps, uint64_t seed);

}  // namespace nadcast
