// Runs a program and takes its output: nadcast itself, by its path, or another by its name.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace nadcast::reproduce {

// The program's standard output. If it fails, throws with how it ended and its last line on
// standard error. The child does not outlive the calling thread.
std::string output_of_child(const std::filesystem::path& program,
                            std::vector<std::string> arguments);

}  // namespace nadcast::reproduce
