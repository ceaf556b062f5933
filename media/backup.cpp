#include "media/backup.hpp"

#include <array>

#include "messages/validation.hpp"

namespace nadcast {
namespace {

using namespace mp4;

constexpr std::array<uint8_t, 16> kUuid{0x6e, 0x61, 0x64, 0x63, 0x61, 0x73, 0x4f, 0x74,
                                        0x9b, 0x3e, 0x51, 0xc7, 0x0a, 0xd4, 0x86, 0x2f};
constexpr uint32_t kVersion = 1;
constexpr uint32_t kIsRecording = 1;
constexpr size_t kFieldsAt = kBoxHeaderSize + kUuid.size();
constexpr size_t kPresentationAt = kFieldsAt + 20;
constexpr size_t kLargestFileType = 1024;
constexpr size_t kLargestIndex = 64 * kMiB;

bool is_box(std::span<const uint8_t> bytes, std::string_view type) {
  return bytes.size() >= kBoxHeaderSize && std::ranges::equal(bytes.subspan(4, 4), type);
}

size_t file_type_size(std::span<const uint8_t> bytes) {
  return is_box(bytes, "ftyp") && word_at(bytes, 0) <= kLargestFileType ? word_at(bytes, 0) : 0;
}

}  // namespace

ByteBuffer backup_header(std::span<const uint8_t> mp4_header, const BackupIndex& index) {
  const size_t before = std::min(file_type_size(mp4_header), mp4_header.size());
  ByteBuffer body(kUuid.begin(), kUuid.end());
  append(body, fields(kVersion, index.is_recording ? kIsRecording : 0, index.first_offset,
                      static_cast<uint32_t>(mp4_header.size() - before)));
  std::ranges::copy(index.presentation.bytes().span(), std::back_inserter(body));
  ByteBuffer header(mp4_header.begin(), mp4_header.end());
  const ByteBuffer own = box("uuid", body);
  header.insert(header.begin() + static_cast<ptrdiff_t>(before), own.begin(), own.end());
  return header;
}

std::optional<BackupHead> read_backup_head(std::span<const uint8_t> bytes) try {
  const size_t before = file_type_size(bytes);
  if (bytes.size() < before + kPresentationAt) return std::nullopt;
  const std::span<const uint8_t> own = bytes.subspan(before);
  const size_t size = word_at(own, 0);
  if (!is_box(own, "uuid") ||
      !std::ranges::equal(own.subspan(kBoxHeaderSize, kUuid.size()), kUuid) ||
      size <= kPresentationAt || size > kLargestIndex)
    throw MediaError("it is no backup of a title");
  if (word_at(own, kFieldsAt) != kVersion)
    throw MediaError("the backup was made by a later release");
  if (own.size() < size) return std::nullopt;
  const Bytes encoded(nullptr, own.subspan(kPresentationAt, size - kPresentationAt));
  const auto presentation = Record<wire::Presentation>::decode(encoded);
  validate(*presentation);
  return BackupHead{
      {presentation, uint64_t{word_at(own, kFieldsAt + 8)} << 32 | word_at(own, kFieldsAt + 12),
       (word_at(own, kFieldsAt + 4) & kIsRecording) != 0},
      before + size + word_at(own, kFieldsAt + 16)};
} catch (const kj::Exception&) {
  throw MediaError("the backup's index is damaged");
}

}  // namespace nadcast
