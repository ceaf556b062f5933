// The lab's figures on standard output.
#pragma once

#include "config/json_input.hpp"

namespace nadcast {

void print_json(const Json& json);

// These are for people. Each takes what --json would print.
void print_scenarios(const Json& scenarios);
void print_result(const Json& result, const std::vector<std::string>& compared);
void print_load(const Json& figures);

}  // namespace nadcast
