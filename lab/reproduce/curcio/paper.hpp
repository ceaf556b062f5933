// Curcio and others' Figures 9 to 16, Table 6 and fit policies, as points of the scenario `curcio`.
#pragma once

#include "lab/reproduce/paper.hpp"

namespace nadcast::reproduce::curcio {

Paper paper();

}  // namespace nadcast::reproduce::curcio
