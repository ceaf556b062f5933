// Reads a range of a level through a window, in order, a bounded way ahead of whoever takes it.
#pragma once

#include <deque>

#include "http/byte_range.hpp"
#include "network_node/reading/window.hpp"

namespace nadcast {

class RangeRead final : private Window::Listener {
 public:
  using OnParts = std::function<void(Result<std::vector<Bytes>>)>;

  RangeRead(std::shared_ptr<Window> window, ByteRange range);
  ~RangeRead();
  RangeRead(const RangeRead&) = delete;
  RangeRead& operator=(const RangeRead&) = delete;

  bool finished() const { return pinned_.empty() && unasked_.size() == 0; }

  // Gives the next bytes, once there are enough, perhaps before it returns. `on_parts` may destroy
  // this object. Not to be called once finished().
  void next(OnParts on_parts);

 private:
  void on_window_changed() override;
  void read_ahead();
  void give(Result<std::vector<Bytes>> parts);

  std::shared_ptr<Window> window_;
  ByteRange unasked_;
  std::deque<UnitSlice> pinned_;
  uint64_t pinned_bytes_ = 0;
  OnParts on_parts_;
  Timer stall_timer_;
};

}  // namespace nadcast
