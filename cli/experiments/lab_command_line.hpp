// The flags and help of lab, load, plan and trace.
#pragma once

#include <CLI/CLI.hpp>

namespace nadcast {

// Gives the commands that still lack their --gateway. A command that has run sets `status`.
std::vector<CLI::App*> add_lab_commands(CLI::App& app, const std::string& gateway, int& status);

}  // namespace nadcast
