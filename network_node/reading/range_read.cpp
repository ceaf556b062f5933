#include "network_node/reading/range_read.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kWorthGiving = kMiB;  // One large write costs less than several small ones.
constexpr size_t kMinUnitsAhead = 2;
constexpr size_t kMaxUnitsAhead = 32;
constexpr Duration kStallLimit = 30s;

}  // namespace

RangeRead::RangeRead(std::shared_ptr<Window> window, ByteRange range)
    : window_(std::move(window)), unasked_(range), stall_timer_(window_->context().ports.clock()) {
  window_->add(*this);
  read_ahead();
}

RangeRead::~RangeRead() {
  for (const UnitSlice& slice : pinned_) window_->unpin(slice.unit);
  window_->remove(*this);
}

void RangeRead::next(OnParts on_parts) {
  assert(!finished() && !on_parts_);
  on_parts_ = std::move(on_parts);
  // A viewer may also have to wait a lap for its stream.
  const Duration lap =
      window_->context().clock.round_length() * window_->level().title->layout.size();
  stall_timer_.after(kStallLimit + lap, [this] {
    give(fail(Cause::UNAVAILABLE, "the disks have no time to spare for this read"));
  });
  on_window_changed();
}

void RangeRead::on_window_changed() {
  if (!on_parts_) return;
  if (pinned_.empty()) return give(fail(no_longer_held()));
  std::vector<Bytes> parts;
  uint64_t size = 0;
  for (const UnitSlice& slice : pinned_) {
    Result<Bytes> bytes = window_->bytes_of(slice);
    if (!bytes && parts.empty()) return give(fail(bytes.error()));
    if (!bytes) break;
    if (bytes->empty()) {
      if (size < kWorthGiving) return;
      break;
    }
    size += bytes->size();
    parts.push_back(std::move(*bytes));
  }
  pinned_bytes_ -= size;

  // The next units are pinned first, so that a stripe which they share with these is not dropped.
  const auto taken = std::ssize(parts);
  const std::vector<UnitSlice> passed(pinned_.begin(), pinned_.begin() + taken);
  pinned_.erase(pinned_.begin(), pinned_.begin() + taken);
  read_ahead();
  for (const UnitSlice& slice : passed) window_->unpin(slice.unit);
  give(std::move(parts));
}

void RangeRead::read_ahead() {
  if (unasked_.size() == 0 || unasked_.begin < window_->level().map.start().offset) return;
  while (unasked_.size() > 0 && pinned_.size() < kMaxUnitsAhead &&
         (pinned_bytes_ < window_->read_ahead_bytes() || pinned_.size() < kMinUnitsAhead)) {
    const UnitSlice slice = window_->level().map.slice(unasked_.begin, unasked_.end);
    window_->pin(slice.unit);
    window_->want(slice);
    pinned_.push_back(slice);
    pinned_bytes_ += slice.length;
    unasked_.begin += slice.length;
  }
  window_->fetch();
}

void RangeRead::give(Result<std::vector<Bytes>> parts) {
  stall_timer_.cancel();
  std::exchange(on_parts_, nullptr)(std::move(parts));
}

}  // namespace nadcast
