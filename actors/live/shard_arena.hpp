// Memory for a disk's shards, which other processes of the machine can map.
#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "actors/live/posix.hpp"

namespace nadcast {

// Any thread may use it. Buffers keep it alive.
class ShardArena : public std::enable_shared_from_this<ShardArena> {
 public:
  // Of addresses. Only the pages in use take memory.
  static constexpr size_t kBytes = 4096 * kMiB;

  // Null if the system will not have it.
  static std::shared_ptr<ShardArena> create();

  ShardArena(FileDescriptor file, uint8_t* base) : file_(std::move(file)), base_(base) {}
  ~ShardArena();

  const FileDescriptor& file() const { return file_; }

  // Nothing if the arena is full.
  std::optional<Buffer> allocate(size_t size);
  // Nothing if the bytes lie elsewhere.
  std::optional<uint64_t> offset_of(const Bytes& bytes) const;

  // Gives the system the pages of the slots that have been free since the last call. False if no
  // slot has pages any more.
  bool trim();

 private:
  // The free slots of one size. The last one freed is used first, as the processor has it cached.
  struct FreeSlots {
    std::vector<uint64_t> offsets;
    size_t trimmed = 0;  // So many at the front have no pages.
    size_t unused = 0;   // So many at the front have been free since the last trim.
  };

  void release(uint64_t offset, size_t slot_bytes);

  FileDescriptor file_;
  uint8_t* base_;
  std::mutex mutex_;
  std::map<size_t, FreeSlots> free_;  // By size, which is a power of two.
  uint64_t end_ = 0;                  // Of the slots made so far.
  size_t in_use_ = 0;
};

}  // namespace nadcast
