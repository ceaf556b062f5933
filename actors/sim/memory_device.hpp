// A simulated device. It outlives the disk that uses it, and a crash loses what was not synced.
#pragma once

#include <map>

#include "actors/device.hpp"

struct sqlite3;

namespace nadcast {

class MemoryDevice : public Device {
 public:
  // `on_access` is told of each read and write.
  explicit MemoryDevice(uint64_t capacity, Task on_access = [] {});

  std::string index_uri() const override { return index_uri_; }
  uint64_t capacity() const override { return capacity_; }
  Result<> read(uint64_t offset, std::span<uint8_t> into) override;
  bool read_if_cached(uint64_t /*offset*/, std::span<uint8_t> /*into*/) override { return false; }
  Result<> write(uint64_t offset, std::span<const uint8_t> bytes) override;
  void sync() override;
  void discard(uint64_t offset, uint64_t length) override;
  void reserve_index_log(uint64_t /*bytes*/) override {}
  DeviceSpeed measure() override { return {100us, 500'000'000}; }

  void lose_unsynced_writes() { unsynced_.clear(); }

 private:
  static constexpr size_t kBlockBytes = 4096;
  using Block = std::array<uint8_t, kBlockBytes>;

  const Block& block(uint64_t number) const;

  uint64_t capacity_;
  Task on_access_;
  std::string index_uri_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> index_keeper_;  // It lasts while anyone has it open.
  std::map<uint64_t, Block> stable_;
  std::map<uint64_t, Block> unsynced_;
};

}  // namespace nadcast
