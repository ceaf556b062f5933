// Reading and writing the boxes of an MP4. The layout of each is in ISO/IEC 14496-12.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace nadcast {

using Micros = std::chrono::microseconds;
using ByteBuffer = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

// The message is the one line that the user sees.
struct MediaError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

namespace mp4 {

inline constexpr size_t kBoxHeaderSize = 8;
inline constexpr uint32_t kVersion1 = 1U << 24;

template <typename Integer>
void put(ByteBuffer& bytes, Integer value) {
  for (int shift = 8 * (sizeof value - 1); shift >= 0; shift -= 8)
    bytes.push_back(static_cast<uint8_t>(value >> shift));
}

// The integers one after the other, each in as many bytes as its type has.
template <typename... Integers>
ByteBuffer fields(Integers... values) {
  ByteBuffer bytes;
  (put(bytes, values), ...);
  return bytes;
}

inline uint32_t word_at(std::span<const uint8_t> bytes, size_t at) {
  if (at + 4 > bytes.size()) throw MediaError("an MP4 box is cut short");
  uint32_t word = 0;
  for (const uint8_t byte : bytes.subspan(at, 4)) word = word << 8 | byte;
  return word;
}

inline void set_word(ByteBuffer& bytes, size_t at, uint32_t word) {
  for (size_t i = 0; i < 4; ++i) bytes.at(at + i) = static_cast<uint8_t>(word >> (24 - 8 * i));
}

inline void append(ByteBuffer& bytes, const ByteBuffer& more) {
  std::ranges::copy(more, std::back_inserter(bytes));
}

inline ByteBuffer box(std::string_view type, const ByteBuffer& body) {
  ByteBuffer bytes = fields(static_cast<uint32_t>(kBoxHeaderSize + body.size()));
  std::ranges::copy(type, std::back_inserter(bytes));
  append(bytes, body);
  return bytes;
}

// Where the first box of this type starts, among the siblings that start at `from`. It is whole,
// and at least `least` bytes long.
inline size_t find_box(std::span<const uint8_t> bytes, size_t from, std::string_view type,
                       size_t least = kBoxHeaderSize) {
  for (size_t at = from; at + kBoxHeaderSize <= bytes.size(); at += word_at(bytes, at)) {
    const size_t size = word_at(bytes, at);
    if (size < kBoxHeaderSize || size > bytes.size() - at) break;
    if (size >= least && std::equal(type.begin(), type.end(), &bytes[at + 4])) return at;
  }
  throw MediaError("the MP4 lacks its " + std::string(type) + " box");
}

// To the nearest. Unsigned, so that no manifest can make it overflow.
inline uint64_t ticks_in(Micros time, uint32_t timescale) {
  constexpr uint64_t kSecond = std::micro::den;
  const auto us = static_cast<uint64_t>(std::max<int64_t>(time.count(), 0));
  return us / kSecond * timescale + (us % kSecond * timescale + kSecond / 2) / kSecond;
}

}  // namespace mp4
}  // namespace nadcast
