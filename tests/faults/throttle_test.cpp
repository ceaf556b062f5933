// The queue behind a throttled link.
#include <doctest/doctest.h>

#include "actors/faults/link_filter.hpp"

namespace nadcast {
namespace {

struct Throttled {
  Throttled() {
    filter.set({.receiving = {{{.kind = FaultKind::kThrottle, .mb_per_s = 1}, {}, false}}});
  }
  std::optional<Duration> receive(std::string_view peer, size_t bytes, Duration at = 0s) {
    return filter.wait_for({peer, wire::Envelope::SHARD, bytes, Time(at)});
  }

  LinkFilter filter;
};

TEST_CASE_FIXTURE(Throttled, "all peers share the rate, and what would wait too long is lost") {
  for (int i = 1; i <= 12; ++i) CHECK(receive(i % 2 == 0 ? "nad1" : "nad2", kMiB) == i * 1s);
  CHECK(!receive("nad1", kMiB));
  CHECK(receive("nad1", kMiB, 20s) == 1s);
}

TEST_CASE_FIXTURE(Throttled, "a message waits behind its own peer's, and not behind the others'") {
  CHECK(receive("nad1", 5 * kMiB) == 5s);
  CHECK(receive("filemanager", 1024) < 2ms);
  CHECK(receive("nad1", 1024) > 5s);
}

}  // namespace
}  // namespace nadcast
