#include "media/ingest/spool.hpp"

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

namespace nadcast {

Spool::Spool(int file, int growth, std::optional<int64_t> final_size)
    : file_(file), growth_(growth), final_size_(final_size) {
  struct stat status{};
  if (::fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) {
    throw MediaError("the input must be a regular file on descriptor " + std::to_string(file));
  }
  constexpr int kBufferSize = 64 << 10;
  io_ = make_reader(
      kBufferSize, this,
      [](void* self, uint8_t* buffer, int size) {
        return static_cast<Spool*>(self)->read(buffer, size);
      },
      [](void* self, int64_t offset, int whence) {
        return static_cast<Spool*>(self)->seek(offset, whence);
      });
}

std::string Spool::take_front(size_t size) {
  std::string bytes(size, '\0');
  while (std::cmp_less(position_, size)) {
    if (read(reinterpret_cast<uint8_t*>(&bytes[position_]), static_cast<int>(size - position_)) < 0)
      throw MediaError("the upload is shorter than the subtitles that it was said to begin with");
  }
  if (final_size_) *final_size_ -= position_;
  taken_ += std::exchange(position_, 0);
  return bytes;
}

float Spool::share_before(int64_t position) const {
  const int64_t size = std::max<int64_t>(1, final_size_ ? *final_size_ : present_size());
  return std::clamp(static_cast<float>(position) / static_cast<float>(size), 0.0F, 1.0F);
}

int64_t Spool::final_size() {
  if (final_size_) return *final_size_;
  while (!complete_) await_growth();
  return present_size();
}

int Spool::read(uint8_t* buffer, int size) {
  while (true) {
    const ssize_t count = ::pread(file_, buffer, size, taken_ + position_);
    if (count > 0) {
      position_ += count;
      return static_cast<int>(count);
    }
    if (count < 0) return AVERROR(errno);
    if (complete_ || (final_size_ && position_ >= *final_size_)) return AVERROR_EOF;
    await_growth();
  }
}

int64_t Spool::seek(int64_t offset, int whence) {
  if (whence == AVSEEK_SIZE) return final_size();
  if (whence != SEEK_SET || offset < 0) return AVERROR(EINVAL);
  return position_ = offset;
}

void Spool::await_growth() {
  // Polls first, because the pipe may have been made non-blocking at both ends.
  pollfd readable{.fd = growth_, .events = POLLIN};
  if (::poll(&readable, 1, -1) < 0 && errno == EINTR) return;
  std::array<char, 4096> signals{};
  const ssize_t count = ::read(growth_, signals.data(), signals.size());
  complete_ = count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN);
}

int64_t Spool::present_size() const {
  struct stat status{};
  return ::fstat(file_, &status) == 0 ? status.st_size - taken_ : 0;
}

}  // namespace nadcast
