#include "actors/live/memory_limit.hpp"

#include <unistd.h>

#include <fstream>

namespace nadcast {

namespace fs = std::filesystem;

uint64_t machine_memory() {
  return static_cast<uint64_t>(::sysconf(_SC_PHYS_PAGES)) * static_cast<uint64_t>(::getpagesize());
}

// Each line is ID:CONTROLLERS:PATH, and in version 2 it names no controller.
std::optional<uint64_t> control_group_memory(const fs::path& root) {
  std::optional<uint64_t> lowest;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool is_version_2 = line.starts_with("0::");
    if (!is_version_2 && line.find(":memory:") == std::string::npos) continue;
    const fs::path mount = root / (is_version_2 ? "sys/fs/cgroup" : "sys/fs/cgroup/memory");
    const fs::path own = line.substr(line.find(':', line.find(':') + 1) + 1);
    // A container may see only its own group, at the top of the mount.
    for (fs::path group = own.relative_path();; group = group.parent_path()) {
      std::ifstream file(mount / group / (is_version_2 ? "memory.max" : "memory.limit_in_bytes"));
      if (uint64_t limit = 0; file >> limit) lowest = std::min(lowest.value_or(limit), limit);
      if (group.empty()) break;
    }
  }
  return lowest;
}

}  // namespace nadcast
