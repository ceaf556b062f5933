#include "actors/live/shard_arena.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <bit>

namespace nadcast {

std::shared_ptr<ShardArena> ShardArena::create() {
  // To outgrow this limit would end the process.
  if (rlimit most{}; ::getrlimit(RLIMIT_FSIZE, &most) != 0 || most.rlim_cur < kBytes)
    return nullptr;
  FileDescriptor file(::memfd_create("nadcast-shards", MFD_CLOEXEC | MFD_ALLOW_SEALING));
  if (!file || ::ftruncate(file.get(), kBytes) != 0 ||
      ::fcntl(file.get(), F_ADD_SEALS, F_SEAL_SHRINK) != 0)
    return nullptr;
  void* base = ::mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
  if (base == MAP_FAILED) return nullptr;
  return std::make_shared<ShardArena>(std::move(file), static_cast<uint8_t*>(base));
}

ShardArena::~ShardArena() {
  ::munmap(base_, kBytes);
}

std::optional<Buffer> ShardArena::allocate(size_t size) {
  const size_t slot_bytes = std::bit_ceil(std::max<size_t>(size, ::getpagesize()));
  const std::lock_guard alone(mutex_);
  FreeSlots& slots = free_[slot_bytes];
  if (slots.offsets.empty()) {
    if (slot_bytes > kBytes - end_) return std::nullopt;
    slots.offsets.push_back(std::exchange(end_, end_ + slot_bytes));
  }
  const uint64_t offset = slots.offsets.back();
  slots.offsets.pop_back();
  slots.trimmed = std::min(slots.trimmed, slots.offsets.size());
  slots.unused = std::min(slots.unused, slots.offsets.size());
  ++in_use_;
  const auto give_back = [arena = shared_from_this(), offset, slot_bytes](uint64_t* /*words*/) {
    arena->release(offset, slot_bytes);
  };
  return Buffer({reinterpret_cast<uint64_t*>(base_ + offset), give_back}, size);
}

std::optional<uint64_t> ShardArena::offset_of(const Bytes& bytes) const {
  const uint64_t offset =
      reinterpret_cast<uintptr_t>(bytes.data()) - reinterpret_cast<uintptr_t>(base_);
  return offset < kBytes ? std::optional(offset) : std::nullopt;
}

bool ShardArena::trim() {
  const std::lock_guard alone(mutex_);
  bool has_pages = in_use_ > 0;
  for (auto& [slot_bytes, slots] : free_) {
    for (; slots.trimmed < slots.unused; ++slots.trimmed)
      ::madvise(base_ + slots.offsets[slots.trimmed], slot_bytes, MADV_REMOVE);
    slots.unused = slots.offsets.size();
    has_pages = has_pages || slots.trimmed < slots.offsets.size();
  }
  return has_pages;
}

void ShardArena::release(uint64_t offset, size_t slot_bytes) {
  const std::lock_guard alone(mutex_);
  free_[slot_bytes].offsets.push_back(offset);
  --in_use_;
}

}  // namespace nadcast
