// Decides what of an index can be trusted. Whatever cannot is dropped: the disk then lacks it, like
// one that was wiped, and the cluster gives it back.
#pragma once

#include "actors/device.hpp"
#include "nad_node/index_reader.hpp"

namespace nadcast {

// No two of its shards share a key or a byte, and `free` is exactly the space between them.
struct SoundIndex {
  std::vector<ShardRow> shards;
  std::vector<StoredEntry> entries;
  std::vector<Extent> free;

  // The claim's epoch is 0 if entries may have been lost, so that no file manager counts on the
  // disk to remember what it has acknowledged.
  Digest digest;

  std::string damage;  // For the log. Empty if all was sound.
  int format = kStoreFormatVersion;
};

// Where rows without a checksum are in doubt, it reads their shards from the device.
SoundIndex check_index(IndexRows rows, Device& device, const std::string& disk);

// Whether the bytes there match their checksum. It fails if they cannot be read.
Result<bool> has_bytes_of(Device& device, const ShardPlace& place);

}  // namespace nadcast
