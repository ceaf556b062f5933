// The file manager's copy of the disks' ledgers. It is only a hint for choosing what to ask for:
// the disks may still deny.
#pragma once

#include <unordered_map>

#include "filemanager/admission/receivers.hpp"
#include "filemanager/catalog.hpp"
#include "filemanager/settings.hpp"
#include "striping/schedule/ledger.hpp"

namespace nadcast {

// One stream's part in a transaction.
struct Change {
  std::optional<StreamPlan> before;
  StreamPlan after;

  Rebooking on(Unit lowest_unit) const {
    return {before ? std::optional(before->booking_on(lowest_unit)) : std::nullopt,
            after.booking_on(lowest_unit)};
  }
};

class Ledgers {
 public:
  // A disk of a title's ring, by its index in the roster.
  struct Stop {
    size_t disk = 0;
    Unit lowest_unit = 0;
  };

  struct Ring {
    std::vector<Stop> stops;  // By lowest unit. Leaves out disks that are not in the map.
    std::vector<std::optional<Unit>> lowest_unit_by_disk;
    TitleRef title;
    uint32_t unit_bytes = 0;
    uint32_t headroom = 0;
    Stop slowest;
    // The last question that is_readable_from() had to go through the stripes for, and its answer.
    std::vector<uint32_t> last_lost;
    bool was_readable = true;
  };

  Ledgers(const ManagerSettings& settings, const Roster& roster, const Catalog& catalog);

  // The title must be in the catalog when it is first asked for. It is known until forget().
  const Ring& ring_of(TitleId title);
  const std::vector<Stop>& stops_of(TitleId title) { return ring_of(title).stops; }
  // Whether the disks that pass the test have M shards of every stripe.
  bool is_readable_from(TitleId title, const std::function<bool(size_t disk)>& test);
  void forget(TitleId title) { rings_.erase(title); }
  bool has_other_ring(const Title& title) const;
  // Those that are new to the roster. Gives the titles whose rings may have been lacking them.
  std::vector<TitleId> add_disks();
  // Whether a disk could take a member's place in these streams.
  bool has_room_on(size_t disk, Unit lowest_unit, std::span<const StreamPlan* const> plans);

  // Disks that are down are not asked.
  bool seems_to_fit(const StreamPlan& plan, bool use_contingency);
  bool seems_to_fit(std::span<const Change> changes, bool use_contingency);

  // On the disk of the title's ring that has least room.
  Outlook outlook(const Title& title, const Schedule& schedule);
  bool could_ever_carry(const Title& title, const Demand& demand);
  bool has_time_for(const StreamPlan& running);

  // Added up over the disks.
  double booked_share() const;

  // A stream keeps its place there from its proposal to its end.
  Receivers& receivers() { return receivers_; }

  void book(const StreamPlan& plan);
  void release(const StreamPlan& plan);

  // As a disk does between its grant and the settlement.
  void hold(std::span<const Change> changes);
  void let_go(std::span<const Change> changes);

  // A disk has started anew. True if it has another speed: all ledgers are then empty again.
  bool on_joined(size_t disk);

 private:
  struct Disk {
    DeviceSpeed speed;
    uint32_t disks_on_link;
    Ledger ledger;
  };

  void find_slowest(Ring& ring) const;

  const ManagerSettings& settings_;
  const Roster& roster_;
  const Catalog& catalog_;
  std::vector<Disk> disks_;
  Receivers receivers_{settings_};
  std::unordered_map<TitleId, Ring> rings_;
};

}  // namespace nadcast
