#include "striping/stripe_cutter.hpp"

#include <algorithm>

namespace nadcast {

StripeCutter::StripeCutter(Duration stripe_time, size_t max_bytes, OnStripe on_stripe)
    : stripe_time_(stripe_time),
      max_bytes_(max_bytes),
      on_stripe_(std::move(on_stripe)),
      next_cut_(stripe_time) {}

void StripeCutter::append(std::span<const uint8_t> bytes, Duration until) {
  while (next_cut_ <= until && !bytes.empty()) {
    const double share = seconds(next_cut_ - time_) / seconds(until - time_);
    const auto even = static_cast<size_t>(share * static_cast<double>(bytes.size()));
    const size_t count = std::clamp<size_t>(even, 1, bytes.size());
    take(bytes.first(count));
    bytes = bytes.subspan(count);
    cut();
    time_ = next_cut_;
    next_cut_ += stripe_time_;
  }
  take(bytes);
  time_ = std::max(time_, until);
  next_cut_ = (time_ / stripe_time_ + 1) * stripe_time_;
}

void StripeCutter::take(std::span<const uint8_t> bytes) {
  while (!bytes.empty()) {
    if (open_.size() == max_bytes_) cut();
    const auto fitting = bytes.first(std::min(bytes.size(), max_bytes_ - open_.size()));
    open_.insert(open_.end(), fitting.begin(), fitting.end());
    bytes = bytes.subspan(fitting.size());
  }
}

void StripeCutter::cut() {
  if (open_.empty()) return;
  ends_.push_back((ends_.empty() ? 0 : ends_.back()) + open_.size());
  on_stripe_(open_);
  open_.clear();
}

}  // namespace nadcast
