// The flags and help of lab, load and plan.
#pragma once

#include <CLI/CLI.hpp>

namespace nadcast {

// Gives `load`, which still lacks its --gateway. A command that has run sets `status`.
CLI::App& add_lab_commands(CLI::App& app, const std::string& gateway, int& status);

}  // namespace nadcast
