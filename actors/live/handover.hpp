// ThreadSanitizer cannot see into the queues of ZeroMQ and CAF, which are built without it. These
// tell it that what one thread did before handing something over, another sees on taking it.
#pragma once

#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define NADCAST_TSAN
#include <sanitizer/tsan_interface.h>
#endif
#endif

namespace nadcast {

inline void note_handed_over([[maybe_unused]] void* what) {
#ifdef NADCAST_TSAN
  __tsan_release(what);
#endif
}

inline void note_taken_over([[maybe_unused]] void* what) {
#ifdef NADCAST_TSAN
  __tsan_acquire(what);
#endif
}

}  // namespace nadcast
