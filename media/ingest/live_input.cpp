#include "media/ingest/live_input.hpp"

#include <unistd.h>

namespace nadcast {

Io open_live_input() {
  constexpr int kBufferSize = 64 << 10;
  const auto read = [](void* /*self*/, uint8_t* buffer, int size) {
    const ssize_t count = ::read(STDIN_FILENO, buffer, size);
    if (count < 0) return AVERROR(errno);
    return count == 0 ? AVERROR_EOF : static_cast<int>(count);
  };
  return Io(allocated(avio_alloc_context(static_cast<uint8_t*>(allocated(av_malloc(kBufferSize))),
                                         kBufferSize, 0, nullptr, read, nullptr, nullptr)));
}

}  // namespace nadcast
