#include "actors/live/heap.hpp"

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

namespace nadcast {
namespace {

// The heap grows in steps, so that each can be advised before it is touched.
constexpr ptrdiff_t kStepBytes = 32 * kMiB;
constexpr ptrdiff_t kSmallHeapBytes = 2 * kStepBytes;

constexpr Duration kQuietPeriod = 2s;
constexpr int kPeriodsToWatch = 60;  // Windows and caches are let go of some time later.

char* end_of_heap() {
  auto* end = static_cast<char*>(::sbrk(0));
  return end - reinterpret_cast<uintptr_t>(end) % static_cast<uintptr_t>(::getpagesize());
}

}  // namespace

Heap::Heap(EventLoop& loop) : loop_(loop), begin_(end_of_heap()), quiet_periods_(kPeriodsToWatch) {}

void Heap::tune_allocator() {
  // Shards are large and short-lived. By default each would be mapped, faulted in and unmapped.
  ::mallopt(M_MMAP_THRESHOLD, 32 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 128 * kMiB);
  ::mallopt(M_TOP_PAD, kStepBytes);
  ::mallopt(M_ARENA_MAX, 1);
}

void Heap::note(const Packet& packet) {
  if (packet.payload.empty()) return;
  // Each new viewer brings megabytes of window. In small pages, faulting that in costs more than
  // playing it.
  if (char* end = end_of_heap(); end != huge_end_ && end - begin_ > kSmallHeapBytes)
    advise(MADV_HUGEPAGE, huge_end_ = end);
  if (std::exchange(quiet_periods_, 0) == kPeriodsToWatch) watch_for_quiet();
}

void Heap::advise(int advice, char* end) {
  ::madvise(begin_, static_cast<size_t>(end - begin_), advice);
}

void Heap::watch_for_quiet() {
  loop_.after(kQuietPeriod, [this] {
    if (quiet_periods_++ > 0) {
      // Or the kernel would make whole pages again of what is given back.
      if (huge_end_) advise(MADV_NOHUGEPAGE, std::exchange(huge_end_, nullptr));
      ::malloc_trim(0);
    }
    if (quiet_periods_ < kPeriodsToWatch) watch_for_quiet();
  });
}

}  // namespace nadcast
