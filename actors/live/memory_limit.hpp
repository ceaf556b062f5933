// How much memory this process may use, in bytes.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace nadcast {

uint64_t machine_memory();

// The lowest limit of its control group and those above it, as a container or systemd sets it.
// `root` has the folders proc and sys.
std::optional<uint64_t> control_group_memory(const std::filesystem::path& root);

}  // namespace nadcast
