// The command itself, on real runs that are too short to mean anything.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

Outcome reproduce(const ScratchDir& dir, std::string_view arguments) {
  return run(fmt::format("cd {} && {} lab reproduce {}", quote(dir.path().string()),
                         quote(NADCAST_BIN_DIR "/nadcast"), arguments));
}

TEST_CASE("a figure is drawn from real runs, which a second call reuses") {
  const ScratchDir dir;
  const char* call = "sarhan-das --figures 19 --hours 0.02 --warmup-hours 0";
  const Outcome first = reproduce(dir, call);
  REQUIRE_MESSAGE(first.status == 0, first.err);
  CHECK(contains(first.err, "4 points, of which 0 are kept"));
  CHECK(contains(first.out, "sarhan-das-report/report.html"));
  CHECK(contains(read_file(dir / "sarhan-das-report/figure-19.csv"), "Real DIC,Disks,240,"));
  const std::string report = read_file(dir / "sarhan-das-report/report.html");

  CHECK(contains(reproduce(dir, call).err, "4 points, of which 4 are kept"));
  CHECK((read_file(dir / "sarhan-das-report/report.html") == report));
}

TEST_CASE("a wrong call names its cause and writes nothing") {
  const ScratchDir dir;
  for (const auto& call : {std::pair{"nobody", "choose from: sarhan-das"},
                           {"sarhan-das --figures 5,17", "no figure \"17\""},
                           {"sarhan-das --hours 0", "--hours must be from"},
                           {"sarhan-das --hours nan", "--hours must be from"},
                           {"sarhan-das --warmup-hours -1", "--warmup-hours must be from"},
                           {"sarhan-das --jobs 0", "--jobs must be at least 1"}}) {
    const Outcome outcome = reproduce(dir, call.first);
    CAPTURE(outcome.err);
    CHECK(outcome.status == 2);
    CHECK(contains(outcome.err, call.second));
  }
  CHECK(is_empty(dir.path()));
}

TEST_CASE("a folder that cannot be made fails before any point runs") {
  const ScratchDir dir;
  write_file(dir / "taken", "");
  const Outcome outcome = reproduce(dir, "sarhan-das --out taken");
  CHECK(outcome.status == 1);
  CHECK(outcome.err == "nadcast: cannot make the folder taken/points: Not a directory\n");
}

}  // namespace
}  // namespace nadcast::test
