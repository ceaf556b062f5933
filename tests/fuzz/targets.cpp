#include "tests/fuzz/targets.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace nadcast::fuzz {

const std::vector<FuzzTarget>& all_targets() {
  static const std::vector<FuzzTarget> kAll = [] {
    std::vector<FuzzTarget> all;
    for (const auto& some : {parser_targets(), media_targets(), cluster_targets()})
      all.insert(all.end(), some.begin(), some.end());
    return all;
  }();
  return kAll;
}

void require(bool condition, std::string_view what) {
  if (condition) return;
  fmt::print(stderr, "this does not hold: {}\n", what);
  std::abort();
}

}  // namespace nadcast::fuzz

// For libFuzzer, which keeps the command line to itself.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace nadcast::fuzz;
  static const char* const kName = std::getenv("NADCAST_FUZZ_TARGET");
  static const auto kTarget =
      std::ranges::find(all_targets(), kName ? kName : "", &FuzzTarget::name);
  require(kTarget != all_targets().end(), "NADCAST_FUZZ_TARGET names a target");
  kTarget->run({reinterpret_cast<const char*>(data), size});
  return 0;
}
