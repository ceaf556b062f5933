// A device that can be made slow, failing or full while it is in use.
#pragma once

#include <mutex>

#include "actors/device.hpp"
#include "actors/faults/dice.hpp"

namespace nadcast {

struct DeviceFaults {
  Duration delay{};
  double error_rate = 0;
  bool full = false;
};

class FaultyDevice : public Device {
 public:
  // `wait` makes the I/O that calls it take that much longer, on the host's kind of time.
  FaultyDevice(std::shared_ptr<Device> device, uint64_t seed, std::function<void(Duration)> wait)
      : device_(std::move(device)), wait_(std::move(wait)), dice_(seed) {}

  // From any thread.
  void set(const DeviceFaults& faults);

  std::string index_uri() const override { return device_->index_uri(); }
  uint64_t capacity() const override { return device_->capacity(); }
  Result<> read(uint64_t offset, std::span<uint8_t> into) override;
  Result<> read_uncached(uint64_t offset, std::span<uint8_t> into) override;
  bool read_if_cached(uint64_t offset, std::span<uint8_t> into) override;
  void prefetch(uint64_t offset, uint64_t length) override { device_->prefetch(offset, length); }
  Result<> write(uint64_t offset, std::span<const uint8_t> bytes) override;
  void sync() override;
  void discard(uint64_t offset, uint64_t length) override { device_->discard(offset, length); }
  void reserve_index_log(uint64_t bytes) override { device_->reserve_index_log(bytes); }

  // The healthy speed: a disk measures only at its start, and the fault may end before it does.
  DeviceSpeed measure() override { return device_->measure(); }
  std::string profile() const override { return device_->profile(); }

 private:
  DeviceFaults faults();
  Result<> attempt(const char* verb);
  void be_slow();

  std::shared_ptr<Device> device_;
  std::function<void(Duration)> wait_;
  std::mutex mutex_;
  DeviceFaults faults_;
  Dice dice_;
};

}  // namespace nadcast
