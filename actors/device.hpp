// The device port: the medium under one disk. Its calls block, so a role makes them on its worker.
#pragma once

#include <span>
#include <string>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

// What a read costs: getting there, then the bytes.
struct DeviceSpeed {
  Duration access{};
  uint64_t bytes_per_second = 1;

  // If not 0, the bytes lie in clusters of this size, each of which has to be got to.
  uint32_t cluster_bytes = 0;
  // Where data is placed by geometry. 0 means no different from a read.
  Duration write_access{};
  uint64_t scan_bytes_per_second = 0;
  Duration cycle_overhead{};  // For moving from zone to zone, in each round.

  Duration time_to_transfer(uint64_t bytes) const {
    return Duration(bytes * 1'000'000 / bytes_per_second);
  }
  Duration time_to_read(uint64_t bytes) const {
    const uint64_t accesses =
        cluster_bytes == 0 || bytes == 0 ? 1 : (bytes - 1) / cluster_bytes + 1;
    return access * static_cast<int64_t>(accesses) + time_to_transfer(bytes);
  }
  bool operator==(const DeviceSpeed&) const = default;
};

class Device {
 public:
  virtual ~Device() = default;

  // The SQLite file name or URI of the index that belongs to this device.
  virtual std::string index_uri() const = 0;
  virtual uint64_t capacity() const = 0;

  // What was never written reads as zeros.
  virtual Result<> read(uint64_t offset, std::span<uint8_t> into) = 0;

  // Like read(), but past any cache, so that it proves the medium.
  virtual Result<> read_uncached(uint64_t offset, std::span<uint8_t> into) {
    return read(offset, into);
  }

  // Never blocks: returns false unless all the bytes were in memory.
  virtual bool read_if_cached(uint64_t offset, std::span<uint8_t> into) = 0;

  // A hint that the range will be read soon. The medium can then work on several reads at once.
  virtual void prefetch(uint64_t /*offset*/, uint64_t /*length*/) {}

  virtual Result<> write(uint64_t offset, std::span<const uint8_t> bytes) = 0;

  // Throws on failure: writes were lost, and a second try would only claim otherwise.
  virtual void sync() = 0;

  // A hint that the range holds nothing of value.
  virtual void discard(uint64_t offset, uint64_t length) = 0;

  // Sets space aside for the open index's log, so that it can still record a removal after
  // something else has filled the file system.
  virtual void reserve_index_log(uint64_t bytes) = 0;

  // Times a few reads. At least the first MiB must have been written.
  virtual DeviceSpeed measure() = 0;
  // What `nadcast profile` wrote for it. Empty if there is none.
  virtual std::string profile() const { return {}; }
};

}  // namespace nadcast
