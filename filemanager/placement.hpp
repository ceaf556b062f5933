// Choosing a title's ring and first disk. A ring leaves out disks that are retired, out or not up,
// so that every title starts with its full redundancy.
#pragma once

#include <map>

#include "filemanager/grouping.hpp"
#include "filemanager/roster.hpp"
#include "filemanager/settings.hpp"
#include "striping/layout.hpp"

namespace nadcast {

using DiskTest = std::function<bool(const std::string& disk)>;
using BurdenOf = std::function<Burden(const std::string& disk)>;

// A disk that stands in for others is filled to this much of the mean. It takes streams out of the
// order of the rest, and with more of them its ledger would be the one that turns viewers away.
inline constexpr double kFillOfStandIn = 0.25;

class Placement {
 public:
  // The disks to `avoid` are used only if the code needs them.
  Placement(const ManagerSettings& settings, const ClusterMap& map, const DiskTest& is_up,
            const std::vector<std::string>& avoid = {});
  Placement(const ManagerSettings& settings, const Roster& roster, BurdenOf burden_of = nullptr);

  // `number` counts the titles before it. Fails with UNAVAILABLE if only more disks being up would
  // help.
  Result<Layout> place(uint32_t number, std::string_view name, const LayoutWish& wish = {}) const;

  size_t narrowest_partition() const;

  // Whether a stored title is on a disk that it has to leave, or could spread over more. One of
  // its own disks being down is no reason: that disk may return, or be replaced.
  bool is_misplaced(const Layout& layout) const;
  // The positions of the disks that it has to leave.
  std::vector<uint32_t> leavers_of(const Layout& layout) const;
  bool could_be_wider(const Layout& layout) const;
  // The disks that could take a member's place, with no more of a stripe in one failure domain.
  std::vector<std::string> substitutes_for(const Layout& layout, uint32_t position) const;

  // Places a title anew, keeping its M, its R and the size of its group.
  Result<Layout> place_again(const Layout& layout, std::string_view name) const;

 private:
  friend Result<> check_layouts(const ManagerSettings& settings, const ClusterMap& map);

  struct Disk {
    RingMember member;
    size_t partition = 0;
    bool retired = false;
    bool out = false;
    bool up = false;
  };

  Result<Layout> place_in(size_t partition, uint32_t first, std::string_view name,
                          const LayoutWish& wish) const;
  Result<Layout> place_on_named_disks(uint32_t first, const LayoutWish& wish) const;
  std::vector<RingMember> ring_for(size_t partition, std::string_view name) const;

  std::vector<RingMember> without_spares(const std::vector<RingMember>& disks,
                                         std::string_view name) const;
  Result<Layout> as_all_know_it(const Result<Layout>& layout) const;
  // The one that has most of its disks.
  size_t partition_of(const Layout& layout) const;

  const ManagerSettings& settings_;
  BurdenOf burden_of_;
  bool may_scatter_ = true;
  std::map<std::string, Disk> disks_;
  std::vector<std::vector<RingMember>> rings_;  // By partition.
};

// Fails, with the reason, unless a title would fit in each partition of the map's own cluster with
// all of its disks up.
Result<> check_layouts(const ManagerSettings& settings, const ClusterMap& map);

}  // namespace nadcast
