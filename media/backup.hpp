// A title as one file, from which it can be restored exactly: its MP4, with one more box that
// players pass over. This is a stored format, which docs/library.md describes.
#pragma once

#include <optional>

#include "media/mp4_boxes.hpp"
#include "messages/message.hpp"

namespace nadcast {

struct BackupIndex {
  Record<wire::Presentation> presentation;
  uint64_t first_offset = 0;  // In level 1, of the first byte after the header.
  bool is_recording = false;  // The presentation's header then lacks the duration and the index.
};

// The MP4's header, with the index after its ftyp box.
ByteBuffer backup_header(std::span<const uint8_t> mp4_header, const BackupIndex& index);

struct BackupHead {
  BackupIndex index;
  uint64_t size = 0;  // Of the whole header, which may go on past the bytes that were read.
};

// From the first bytes of a backup. Empty if it takes more of them. Throws MediaError.
std::optional<BackupHead> read_backup_head(std::span<const uint8_t> bytes);

}  // namespace nadcast
