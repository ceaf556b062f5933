#include "actors/sim/memory_device.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

namespace nadcast {
namespace {

sqlite3* open_index(const std::string& uri) {
  sqlite3* index = nullptr;
  sqlite3_open_v2(uri.c_str(), &index, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI,
                  nullptr);
  return index;
}

}  // namespace

MemoryDevice::MemoryDevice(uint64_t capacity, Task on_access)
    : capacity_(capacity),
      on_access_(std::move(on_access)),
      index_uri_(fmt::format("file:/index-{}?vfs=memdb", fmt::ptr(this))),
      index_keeper_(open_index(index_uri_), sqlite3_close) {}

Result<> MemoryDevice::read(uint64_t offset, std::span<uint8_t> into) {
  on_access_();
  while (!into.empty()) {
    const size_t within = offset % kBlockBytes;
    const size_t count = std::min(into.size(), kBlockBytes - within);
    std::memcpy(into.data(), block(offset / kBlockBytes).data() + within, count);
    into = into.subspan(count);
    offset += count;
  }
  return {};
}

Result<> MemoryDevice::write(uint64_t offset, std::span<const uint8_t> bytes) {
  on_access_();
  while (!bytes.empty()) {
    const uint64_t number = offset / kBlockBytes;
    const size_t within = offset % kBlockBytes;
    const size_t count = std::min(bytes.size(), kBlockBytes - within);
    Block& changed = unsynced_.try_emplace(number, block(number)).first->second;
    std::memcpy(changed.data() + within, bytes.data(), count);
    bytes = bytes.subspan(count);
    offset += count;
  }
  return {};
}

void MemoryDevice::sync() {
  unsynced_.merge(stable_);  // Keeps the newer of two blocks.
  stable_ = std::exchange(unsynced_, {});
}

void MemoryDevice::discard(uint64_t offset, uint64_t length) {
  const uint64_t first = (offset + kBlockBytes - 1) / kBlockBytes;
  const uint64_t end = std::max(first, (offset + length) / kBlockBytes);
  for (auto* blocks : {&stable_, &unsynced_}) {
    blocks->erase(blocks->lower_bound(first), blocks->lower_bound(end));
  }
}

const MemoryDevice::Block& MemoryDevice::block(uint64_t number) const {
  static constexpr Block kZeros{};
  for (const auto* blocks : {&unsynced_, &stable_}) {
    if (const auto found = blocks->find(number); found != blocks->end()) return found->second;
  }
  return kZeros;
}

}  // namespace nadcast
