// The flags and help of the commands that store, fetch and list titles.
#pragma once

#include <CLI/CLI.hpp>

namespace nadcast {

// Gives the commands, which still lack their --gateway. A command that has run sets `status`.
std::vector<CLI::App*> add_title_commands(CLI::App& app, const std::string& gateway, int& status);

}  // namespace nadcast
