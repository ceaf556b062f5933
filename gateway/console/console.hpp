// The console: a page and its scripts, which the program carries.
#pragma once

#include <span>

#include "actors/http.hpp"

namespace nadcast {

struct ConsoleFile {
  std::string_view name;
  std::string_view digest;
  std::string_view text;
};

// Those of the folder `page`.
std::span<const ConsoleFile> console_files();

void serve_console(const Exchange& exchange, std::string_view name);

}  // namespace nadcast
