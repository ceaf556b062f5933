// Rangaswami, Dimitrijević, Chang and Chan: Figures 4 to 7.
#pragma once

#include "lab/reproduce/paper.hpp"

namespace nadcast::reproduce::imp {

Paper paper();

}  // namespace nadcast::reproduce::imp
