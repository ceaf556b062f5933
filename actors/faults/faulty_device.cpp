#include "actors/faults/faulty_device.hpp"

#include <fmt/core.h>

namespace nadcast {

void FaultyDevice::set(const DeviceFaults& faults) {
  const std::scoped_lock lock(mutex_);
  faults_ = faults;
}

Result<> FaultyDevice::read(uint64_t offset, std::span<uint8_t> into) {
  return attempt("read").and_then([&] { return device_->read(offset, into); });
}

Result<> FaultyDevice::read_uncached(uint64_t offset, std::span<uint8_t> into) {
  return attempt("read").and_then([&] { return device_->read_uncached(offset, into); });
}

bool FaultyDevice::read_if_cached(uint64_t offset, std::span<uint8_t> into) {
  // The page cache would hide the fault.
  const DeviceFaults now = faults();
  return now.delay == 0us && now.error_rate == 0 && device_->read_if_cached(offset, into);
}

Result<> FaultyDevice::write(uint64_t offset, std::span<const uint8_t> bytes) {
  if (faults().full) return fail(Cause::NO_SPACE, "cannot write: no space left (injected)");
  return attempt("write").and_then([&] { return device_->write(offset, bytes); });
}

void FaultyDevice::sync() {
  be_slow();
  device_->sync();
}

DeviceFaults FaultyDevice::faults() {
  const std::scoped_lock lock(mutex_);
  return faults_;
}

Result<> FaultyDevice::attempt(const char* verb) {
  be_slow();
  const std::scoped_lock lock(mutex_);
  if (faults_.error_rate == 0 || !dice_.chance(faults_.error_rate)) return {};
  return fail(Cause::UNAVAILABLE, fmt::format("cannot {}: input/output error (injected)", verb));
}

void FaultyDevice::be_slow() {
  if (const Duration delay = faults().delay; delay > 0us) wait_(delay);
}

}  // namespace nadcast
