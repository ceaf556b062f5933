// Cuts a level, as it arrives, into stripes of equal playing time.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "actors/clock.hpp"

namespace nadcast {

class StripeCutter {
 public:
  using OnStripe = std::function<void(std::span<const uint8_t>)>;

  // A stripe that would pass `max_bytes` is cut early. None is empty.
  StripeCutter(Duration stripe_time, size_t max_bytes, OnStripe on_stripe);

  // Before the first bytes, for a level that has these stripes already.
  void continue_after(std::vector<uint64_t> ends) { ends_ = std::move(ends); }

  // The bytes play at an even rate, from the end of the previous ones to `until`.
  void append(std::span<const uint8_t> bytes, Duration until);

  // Cuts what is open, early or as the last stripe.
  void finish() { cut(); }
  size_t open_bytes() const { return open_.size(); }

  // Where each stripe so far ends.
  const std::vector<uint64_t>& ends() const { return ends_; }

 private:
  void take(std::span<const uint8_t> bytes);
  void cut();

  Duration stripe_time_;
  size_t max_bytes_;
  OnStripe on_stripe_;
  Duration time_{};
  Duration next_cut_;
  std::vector<uint8_t> open_;
  std::vector<uint64_t> ends_;
};

}  // namespace nadcast
