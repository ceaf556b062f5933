// Shared, immutable bytes: how shards travel from a device to a socket without being copied.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>

namespace nadcast {

inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;

class Bytes {
 public:
  Bytes() = default;

  // `owner` keeps `view` alive.
  Bytes(std::shared_ptr<const void> owner, std::span<const uint8_t> view)
      : owner_(std::move(owner)), view_(view) {}

  static Bytes copy_of(std::span<const uint8_t> bytes);
  static Bytes copy_of(std::string_view text) {
    return copy_of({reinterpret_cast<const uint8_t*>(text.data()), text.size()});
  }

  const uint8_t* data() const { return view_.data(); }
  size_t size() const { return view_.size(); }
  bool empty() const { return view_.empty(); }
  std::span<const uint8_t> span() const { return view_; }
  std::string_view text() const { return {reinterpret_cast<const char*>(data()), size()}; }

  Bytes slice(size_t offset, size_t length) const {
    assert(offset + length <= size());
    return {owner_, view_.subspan(offset, length)};
  }

 private:
  std::shared_ptr<const void> owner_;
  std::span<const uint8_t> view_;
};

// Uninitialised, word-aligned memory that is filled once and then becomes Bytes. Copies share it.
class Buffer {
 public:
  explicit Buffer(size_t size)
      : words_(std::make_shared_for_overwrite<uint64_t[]>((size + 7) / 8)), size_(size) {}
  // In memory that comes from elsewhere than the heap.
  Buffer(std::shared_ptr<uint64_t[]> words, size_t size) : words_(std::move(words)), size_(size) {}

  uint8_t* data() { return reinterpret_cast<uint8_t*>(words_.get()); }
  size_t size() const { return size_; }
  std::span<uint8_t> span() { return {data(), size_}; }

  Bytes freeze() && {
    const std::span<const uint8_t> view = span();
    return {std::move(words_), view};
  }

 private:
  std::shared_ptr<uint64_t[]> words_;
  size_t size_;
};

inline Bytes Bytes::copy_of(std::span<const uint8_t> bytes) {
  Buffer buffer(bytes.size());
  if (!bytes.empty()) std::memcpy(buffer.data(), bytes.data(), bytes.size());
  return std::move(buffer).freeze();
}

// Up to 8 MiB, which all share and which takes no memory.
inline Bytes zeros(size_t size) {
  static uint8_t memory[8 * kMiB];  // If it were const, it would be in the program's file.
  return {nullptr, {memory, std::min(size, sizeof memory)}};
}

inline bool is_zeros(const Bytes& bytes) {
  return bytes.data() == zeros(0).data();
}

}  // namespace nadcast
