// Lets a round's units go in slices. A fast disk would otherwise send them all in the round's first
// moments, together with every other disk, and each control message would wait behind that burst.
#pragma once

#include <map>

#include "actors/clock.hpp"
#include "striping/schedule/stream_order.hpp"

namespace nadcast {

class Pacer {
 public:
  struct Due {
    Unit unit = 0;
    uint32_t bytes = 0;
  };
  using Units = std::map<StreamId, Due>;
  using Carry = std::function<void(StreamId, Unit)>;

  // `on_slice` runs after each slice but the first.
  Pacer(Clock& clock, Carry carry, Task on_slice)
      : clock_(clock), carry_(std::move(carry)), on_slice_(std::move(on_slice)), timer_(clock) {}

  // When idle. The first slice goes at once, and the last within `spread`.
  void start(Units units, Duration spread);

  // Carries now what is waiting: of one stream, or of all.
  void hasten(StreamId stream);
  void hasten_all();

  bool is_idle() const { return waiting_.empty(); }

 private:
  void carry_due_slices();
  void serve_due_unit(Units::iterator unit);

  Clock& clock_;
  Carry carry_;
  Task on_slice_;
  Units waiting_;
  Time next_slice_;
  Duration gap_{};
  Timer timer_;
};

}  // namespace nadcast
