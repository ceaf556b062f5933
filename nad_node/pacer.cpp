#include "nad_node/pacer.hpp"

namespace nadcast {
namespace {

// About a millisecond's work for a disk, a network node and the kernel between them.
constexpr uint64_t kSliceBytes = kMiB;

// A light round is over soon.
constexpr Duration kLongestGap = 20ms;

}  // namespace

void Pacer::start(Units units, Duration spread) {
  assert(is_idle());
  waiting_ = std::move(units);
  uint64_t bytes = 0;
  for (const auto& [stream, due] : waiting_) bytes += due.bytes;
  gap_ = std::clamp(spread / static_cast<int64_t>(bytes / kSliceBytes + 1), 0us, kLongestGap);
  next_slice_ = clock_.now();
  carry_due_slices();
}

void Pacer::hasten(StreamId stream) {
  if (const auto unit = waiting_.find(stream); unit != waiting_.end()) serve_due_unit(unit);
}

void Pacer::hasten_all() {
  while (!waiting_.empty()) serve_due_unit(waiting_.begin());
}

// Several, after a timer that was late.
void Pacer::carry_due_slices() {
  for (; !waiting_.empty() && next_slice_ <= clock_.now(); next_slice_ += gap_) {
    for (uint64_t bytes = 0; !waiting_.empty() && bytes < kSliceBytes;
         serve_due_unit(waiting_.begin()))
      bytes += waiting_.begin()->second.bytes;
  }
  if (waiting_.empty()) return timer_.cancel();
  timer_.at(next_slice_, [this] {
    carry_due_slices();
    on_slice_();
  });
}

void Pacer::serve_due_unit(Units::iterator unit) {
  const auto taken = waiting_.extract(unit);
  carry_(taken.key(), taken.mapped().unit);
}

}  // namespace nadcast
