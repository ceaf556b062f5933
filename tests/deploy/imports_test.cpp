// The linter's check of the import rule must be able to fail.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

std::string complaint_about(const std::string& folder, const std::string& header) {
  const ScratchDir root;
  std::filesystem::create_directories(root.path() / folder);
  write_file(root.path() / folder / "a.cpp", fmt::format("#include {}\n", header));
  const Outcome outcome = run(quote(NADCAST_SOURCE_DIR "/.ci/imports.sh") + ' ' + quote(root / ""));
  CHECK(outcome.status == (outcome.out.empty() ? 0 : 1));
  return outcome.out;
}

TEST_CASE("imports run downward only") {
  CHECK(complaint_about("gateway", R"("striping/layout.hpp")") == "");
  CHECK(complaint_about("striping", R"("http/url.hpp")") ==
        "striping/a.cpp:1: striping/ may not include http/\n");
  CHECK(contains(complaint_about("gateway", R"("nad_node/disk.hpp")"), "may not include"));
  CHECK(contains(complaint_about("gateway", "<nad_node/disk.hpp>"), "may not include"));
  CHECK(contains(complaint_about("gateway", R"("gateway/../nad_node/disk.hpp")"), "from the root"));
  CHECK(contains(complaint_about("network_node", R"("gateway/router.hpp")"), "may not include"));
  CHECK(contains(complaint_about("nad_node", R"("config/config.hpp")"), "only its own settings"));
  CHECK(
      contains(complaint_about("striping", R"("striping/schedule/pace.hpp")"), "its own folders"));
  CHECK(contains(complaint_about("extras", "<vector>"), "has no rank"));
  CHECK(contains(complaint_about("filemanager", "<fstream>"), "only through its ports"));
  CHECK(contains(complaint_about("striping", R"("actors/sim/sim_host.hpp")"), "its ports"));
  CHECK(contains(complaint_about("nad_node", R"("actors/live/posix.hpp")"),
                 "only through its ports"));
  CHECK(contains(complaint_about("cli", "<zmq.hpp>"), "only the live host"));
}

TEST_CASE("a folder without sources does not pass for a checkout") {
  const ScratchDir root;
  CHECK(run(quote(NADCAST_SOURCE_DIR "/.ci/imports.sh") + ' ' + quote(root / "")).status == 2);
}

}  // namespace
}  // namespace nadcast::test
