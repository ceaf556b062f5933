// A report as one HTML page that needs no network and no other file.
#pragma once

#include <string>

#include "lab/reproduce/figure.hpp"

namespace nadcast::reproduce {

std::string to_html(const Report& report);

}  // namespace nadcast::reproduce
