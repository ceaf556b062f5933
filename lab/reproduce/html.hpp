// A reproduction's report as a page.
#pragma once

#include <string>

#include "lab/reproduce/figure.hpp"

namespace nadcast::reproduce {

std::string to_html(const Report& report);

}  // namespace nadcast::reproduce
