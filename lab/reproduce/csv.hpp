// A reproduction's numbers as CSV (RFC 4180), one observation a row. What is unknown is left empty.
#pragma once

#include <string>

#include "lab/reproduce/figure.hpp"
#include "lab/reproduce/points.hpp"

namespace nadcast::reproduce {

std::string csv_name(const Figure& figure);

std::string to_csv(const Figure& figure);
std::string to_csv(const Results& results);
std::string claims_csv(const Report& report);

}  // namespace nadcast::reproduce
