#include "media/ingest/stated_size.hpp"

#include <array>
#include <bit>

namespace nadcast {
namespace {

using enum Wholeness;

// A writer that cannot go back puts a very large number, or none.
Wholeness of_riff(uint32_t rest, int64_t size) {
  constexpr uint32_t kUnknownSize = 0x7fff'0000;
  if (rest == 0 || rest >= kUnknownSize) return rest == UINT32_MAX ? kUnstated : kUnknown;
  // One may forget the last padding, or count the head too. A long AVI has more parts.
  return size < rest ? kCutOff : size - rest < 1 << 20 ? kWhole : kUnknown;
}

// Nothing if it has all bits set, which stands for an unknown size.
std::optional<int64_t> ebml_size(AVIOContext& file) {
  const auto first = static_cast<uint8_t>(avio_r8(&file));
  const int more_bytes = std::min(std::countl_zero(first), 7);
  int64_t size = first & (0x7f >> more_bytes);
  for (int i = 0; i < more_bytes; ++i) size = size << 8 | avio_r8(&file);
  return size == (int64_t{1} << (7 + 7 * more_bytes)) - 1 ? std::nullopt : std::optional(size);
}

Wholeness of_matroska(AVIOContext& file, int64_t size) {
  constexpr uint32_t kSegment = 0x18538067;
  avio_skip(&file, ebml_size(file).value_or(0));
  const std::optional<int64_t> rest = avio_rb32(&file) == kSegment ? ebml_size(file) : std::nullopt;
  if (!rest || *rest == 0) return kUnknown;
  return size - avio_tell(&file) < *rest ? kCutOff : kWhole;
}

// Bytes after the last box do no harm.
Wholeness of_mp4(AVIOContext& file, int64_t size) {
  bool has_media = false;
  for (int64_t at = 0; at + 8 <= size && avio_seek(&file, at, SEEK_SET) >= 0;) {
    uint64_t length = avio_rb32(&file);
    const uint32_t type = avio_rb32(&file);
    if (length == 1) length = avio_rb64(&file);
    const bool is_media = type == MKBETAG('m', 'd', 'a', 't');
    const bool is_needed = is_media || type == MKBETAG('m', 'o', 'o', 'f');
    const bool overruns = std::cmp_greater(length, size - at);
    if (is_needed && (overruns || length < 8)) return overruns ? kCutOff : kUnknown;
    if (overruns || length < 8) break;
    has_media |= is_media;
    at += static_cast<int64_t>(length);
  }
  return has_media ? kWhole : kUnknown;
}

}  // namespace

Wholeness wholeness_of(AVIOContext& file) {
  constexpr uint32_t kEbml = 0x1a45dfa3;
  const int64_t size = avio_size(&file);
  if (avio_seek(&file, 0, SEEK_SET) < 0) return kUnknown;
  const uint32_t mark = avio_rb32(&file);
  if (mark == MKBETAG('R', 'I', 'F', 'F')) return of_riff(avio_rl32(&file), size);
  if (mark == MKBETAG('F', 'O', 'R', 'M')) return of_riff(avio_rb32(&file), size);
  if (mark == kEbml) return of_matroska(file, size);
  constexpr std::array<uint32_t, 4> kFirstBoxes{
      MKBETAG('f', 't', 'y', 'p'), MKBETAG('m', 'o', 'o', 'v'), MKBETAG('m', 'd', 'a', 't'),
      MKBETAG('w', 'i', 'd', 'e')};
  return std::ranges::count(kFirstBoxes, avio_rb32(&file)) > 0 ? of_mp4(file, size) : kUnknown;
}

}  // namespace nadcast
