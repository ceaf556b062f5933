// The layout seam: a title's units have equal playing times or, with "unit_kb", equal sizes. That
// decides how evenly its stream runs, and so how a viewer keeps the stream near its player.
#pragma once

#include "striping/schedule/stream_order.hpp"
#include "striping/title.hpp"

namespace nadcast {

class UnitLayout {
 public:
  static const UnitLayout& of(const Title& title);

  // A stream's pattern of reads repeats after so many laps.
  virtual uint32_t laps_per_cycle() const = 0;

  // Whether a stream can jump, and how many units its window needs for that beyond its lead.
  virtual bool can_jump(Unit lap) const = 0;
  virtual Unit room_to_jump(Unit lap) const = 0;

  // How far past its lead a jump may take a stream, in that round.
  virtual int64_t longest_overshoot(const Schedule& stream, Round round, Unit lap) const = 0;

  // Whether a stream that is so many units past its lead is to go back a lap.
  virtual bool is_too_far_ahead(int64_t units, Unit lap) const = 0;

 protected:
  ~UnitLayout() = default;
};

}  // namespace nadcast
