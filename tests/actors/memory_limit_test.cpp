#include "actors/live/memory_limit.hpp"

#include <doctest/doctest.h>

#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("the lowest limit of the control groups above a process holds") {
  const ScratchDir root;
  const auto put = [&](const std::string& path, const std::string& text) {
    create_directories((root.path() / path).parent_path());
    write_file(root / path, text);
  };
  CHECK(control_group_memory(root.path()) == std::nullopt);

  SUBCASE("version 2") {
    put("proc/self/cgroup", "0::/video.slice/net1.service\n");
    put("sys/fs/cgroup/video.slice/net1.service/memory.max", "max\n");
    CHECK(control_group_memory(root.path()) == std::nullopt);
    put("sys/fs/cgroup/video.slice/memory.max", "2000\n");
    put("sys/fs/cgroup/memory.max", "3000\n");
    CHECK(control_group_memory(root.path()) == 2000);
  }
  SUBCASE("version 1, in a container that sees only its own group") {
    put("proc/self/cgroup", "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n");
    put("sys/fs/cgroup/memory/memory.limit_in_bytes", "1000\n");
    CHECK(control_group_memory(root.path()) == 1000);
  }
}

}  // namespace
}  // namespace nadcast::test
