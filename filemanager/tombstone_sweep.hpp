// Drops tombstones, a generation at a time. tests/models/tombstones.pml checks the rules.
//
// It marks the log, has every voter store that it has passed the mark, and then drops the
// tombstones from before it. Any other disk is stale from then on, and can revive nothing that is
// older.
#pragma once

#include "filemanager/puts.hpp"

namespace nadcast {

class TombstoneSweep {
 public:
  TombstoneSweep(const Clock& clock, const ManagerSettings& settings, const Roster& roster,
                 Catalog& catalog, Puts& puts)
      : clock_(clock), settings_(settings), roster_(roster), catalog_(catalog), puts_(puts) {}

  // Once a heartbeat, under a map that holds. All other clusters have followed the log so far.
  void tick(uint64_t followed_through) {
    if (catalog_.tombstones() == 0 || roster_.has_member_below(kMapLevel)) return;
    if (!mark_) {
      mark_ = {catalog_.log_end(), puts_.next_serial(), clock_.now()};
      return catalog_.copies().ask_to_pass(mark_->serial);
    }
    if (clock_.now() - mark_->time < kDownTimesKept * settings_.down_after() ||
        followed_through < mark_->sequence || puts_.has_one_from_before(mark_->serial) ||
        !catalog_.copies().have_voters_passed())
      return;
    catalog_.copies().drop_tombstones(mark_->sequence);
    mark_.reset();
  }

 private:
  // Nothing is lost if it is less. But readers of the log would have to begin again more often, and
  // writes that come late would be stored until their disks report them.
  static constexpr int kDownTimesKept = 5;

  struct Mark {
    uint64_t sequence = 0;
    uint64_t serial = 0;
    Time time;
  };

  const Clock& clock_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  Catalog& catalog_;
  Puts& puts_;
  std::optional<Mark> mark_;
};

}  // namespace nadcast
