// Cho and Shin's Table 2 and Figures 7 and 8, as points of the scenario `cho-shin`.
#pragma once

#include "lab/reproduce/paper.hpp"

namespace nadcast::reproduce::cho_shin {

Paper paper();

}  // namespace nadcast::reproduce::cho_shin
