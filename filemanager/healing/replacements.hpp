// Puts another disk in the place of one member of a ring, which moves only that member's shards.
// Rebuilding a dead disk, emptying a retired one and filling a new one are all this.
//
// The new disk first becomes a guest of the title, so that it keeps what it is given. Once it has
// all, it and the member trade places, and the title's streams move with them. A guest is dismissed
// when nobody reads from it any more. A new file manager dismisses all the guests that it finds.
#pragma once

#include "filemanager/admission/admission.hpp"
#include "filemanager/placement.hpp"

namespace nadcast {

struct Replacement {
  TitleRef title;
  uint32_t position = 0;
  std::string disk;

  const std::string& leaver() const { return title->layout.ring()[position].disk; }
};

class Replacements {
 public:
  Replacements(const ManagerSettings& settings, const Roster& roster, Catalog& catalog,
               Admission& admission, const uint64_t& epoch)
      : settings_(settings),
        roster_(roster),
        catalog_(catalog),
        admission_(admission),
        epoch_(epoch) {}

  // For a title that has to leave a disk. None if it is better restriped.
  std::optional<Replacement> to_relieve(const TitleRef& title) const;
  // The next few that would fill disks which hold much less than the others.
  std::vector<Replacement> to_even_out() const;

  // False while its disk may still hold the shards of another member, which it would then keep.
  bool can_begin(const Replacement& replacement) const;
  // Shards may be written once the title's record is durable.
  void begin(const Replacement& replacement);
  void end(TitleId title, bool has_succeeded);
  // Once a heartbeat.
  void tick();

  bool is_under_way(TitleId title) const { return open_.contains(title); }
  size_t under_way() const { return open_.size(); }
  // Why one that has been written has not taken effect; empty if there is none.
  std::string hindrance() const;
  void dismiss_guests(const Title& title);

 private:
  struct Open : Replacement {
    bool is_written = false;
  };
  // What each disk that can take shards would hold after the open replacements, and could.
  struct Space {
    double bytes = 0;
    double capacity = 1;

    double fill(double more = 0) const { return (bytes + more) / capacity; }
  };
  using Spaces = std::map<std::string, Space>;

  bool can_replace_in(const Title& title) const;
  Spaces spaces() const;
  std::optional<Replacement> to_fill(const std::string& disk, const TitleRef& title,
                                     const Spaces& spaces, const Placement& placement) const;
  // True if it is over, one way or the other.
  bool try_to_trade_places(const Replacement& replacement);
  void revise(const Title& title, const Layout& layout, const std::vector<std::string>& guests);

  const ManagerSettings& settings_;
  const Roster& roster_;
  Catalog& catalog_;
  Admission& admission_;
  const uint64_t& epoch_;
  std::map<TitleId, Open> open_;
};

}  // namespace nadcast
