// Writes to a child process's pipe without blocking the actor.
#pragma once

#include <fcntl.h>

#include <deque>

#include "actors/clock.hpp"
#include "actors/http.hpp"
#include "actors/live/posix.hpp"

namespace nadcast {

class PipeSink : public ByteSink {
 public:
  PipeSink(Clock& clock, FileDescriptor pipe) : pipe_(std::move(pipe)), timer_(clock) {
    ::fcntl(pipe_.get(), F_SETFL, O_NONBLOCK);
    ::fcntl(pipe_.get(), F_SETPIPE_SZ, kMiB);
  }

  void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) override {
    unwritten_.assign(parts.begin(), parts.end());
    on_written_ = std::move(on_written);
    timer_.after(0us, [this] { feed(); });
  }

  void close() override { pipe_ = FileDescriptor(); }

 private:
  static constexpr Duration kRetryFullPipe = 20ms;

  void feed() {
    while (!unwritten_.empty()) {
      Bytes& part = unwritten_.front();
      const ssize_t count = ::write(pipe_.get(), part.data(), part.size());
      if (count < 0 && errno == EAGAIN) return timer_.after(kRetryFullPipe, [this] { feed(); });
      if (count < 0) break;
      part = part.slice(count, part.size() - count);
      if (part.empty()) unwritten_.pop_front();
    }
    std::exchange(on_written_, nullptr)(unwritten_.empty());
  }

  FileDescriptor pipe_;
  std::deque<Bytes> unwritten_;
  std::function<void(bool)> on_written_;
  Timer timer_;
};

}  // namespace nadcast
