#include <doctest/doctest.h>

#include <memory>
#include <vector>

#include "actors/cluster_clock.hpp"

namespace nadcast {
namespace {

class ManualClock : public Clock {
 public:
  Time now() const override { return now_; }

  // Like a host, it runs timers only when it was asked to.
  void advance(Duration duration) {
    now_ += duration;
    if (!wake_ || *wake_ > now_) return;
    wake_.reset();
    run_due_timers();
  }

 private:
  void wake_at(Time time) override { wake_ = time; }

  Time now_{1h};
  std::optional<Time> wake_;
};

TEST_CASE("timers fire in order, unless they were cancelled, moved or destroyed") {
  ManualClock clock;
  std::vector<int> fired;
  Timer late(clock);
  Timer early(clock);
  Timer cancelled(clock);
  auto destroyed = std::make_unique<Timer>(clock);
  late.after(1s, [&] { fired.push_back(0); });
  late.after(5s, [&] { fired.push_back(5); });
  cancelled.after(3s, [&] { fired.push_back(3); });
  destroyed->after(2s, [&] { fired.push_back(2); });
  early.after(2s - 1us, [&] {
    fired.push_back(1);
    destroyed.reset();
  });
  early.no_later_than(clock.now() + 4s, [&] { fired.push_back(4); });
  cancelled.cancel();

  for (int i = 0; i < 6; ++i) clock.advance(1s);
  CHECK(fired == std::vector{1, 5});
  CHECK_FALSE(late.pending());
}

TEST_CASE("cluster time follows quick replies and shrugs off slow ones") {
  ManualClock clock;
  ClusterClock cluster(clock, 500ms);
  CHECK_FALSE(cluster.aligned());

  cluster.align(clock.now() - 2ms, ClusterTime(10s));
  CHECK(cluster.now() == ClusterTime(10s + 1ms));
  CHECK(cluster.round() == 20);
  CHECK(cluster.end_of(20) == clock.now() + 499ms);

  const Time asked = clock.now();
  clock.advance(3s);
  cluster.align(asked, ClusterTime(10s + 2ms));
  CHECK(cluster.now() == ClusterTime(13s + 1ms));

  ClusterClock late(clock, 500ms);
  late.align(clock.now() - 14s, ClusterTime(50s));
  CHECK(late.now() == ClusterTime(50s));

  cluster.align(clock.now(), ClusterTime(99s));
  CHECK(cluster.now() == ClusterTime(99s));
}

}  // namespace
}  // namespace nadcast
