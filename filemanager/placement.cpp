#include "filemanager/placement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "config/digest.hpp"

namespace nadcast {
namespace {

// Its high bits are the well-mixed ones.
uint32_t hash_of(std::string_view name) {
  return static_cast<uint32_t>(digest_of(name) >> 32);
}

bool is_any(const std::string& /*disk*/) {
  return true;
}

}  // namespace

Result<> check_layouts(const ManagerSettings& settings, const ClusterMap& map) {
  // Which disks a ring leaves out depends on their fill, so it has to work with all of them.
  ManagerSettings without_spares = settings;
  without_spares.spare_share = 0;
  const Placement placement(without_spares, map, is_any);
  for (uint32_t partition = 0; partition < settings.partitions; ++partition) {
    const Result<Layout> layout = placement.place_in(partition, 0, "", {});
    if (layout) continue;
    const std::string where = settings.partitions > 1 ? "in one of the partitions, " : "";
    return fail(layout.error().cause, where + layout.error().reason);
  }
  return {};
}

Placement::Placement(const ManagerSettings& settings, const ClusterMap& map, const DiskTest& is_up,
                     const std::vector<std::string>& avoid)
    : settings_(settings), rings_(settings.partitions) {
  std::vector<RingMember> all;
  for (const NodeConfig& node : map.nodes) {
    if (node.cluster != map.cluster) continue;
    for (const DiskConfig& disk : node.disks) all.push_back({disk.name, node.failure_domain()});
  }
  for (size_t i = 0; i < all.size(); ++i) {
    const std::string& name = all[i].disk;
    const Disk disk{all[i], i * rings_.size() / all.size(), map.is_retired(name), map.is_out(name),
                    is_up(name)};
    disks_[name] = disk;
    if (disk.up && !disk.retired && !disk.out) rings_[disk.partition].push_back(all[i]);
  }
  if (avoid.empty()) return;
  for (std::vector<RingMember>& ring : rings_) {
    std::vector<RingMember> rest = ring;
    std::erase_if(
        rest, [&](const RingMember& member) { return std::ranges::count(avoid, member.disk) > 0; });
    if (Layout::plan(rest, 0, static_cast<uint32_t>(settings.data_shards),
                     static_cast<uint32_t>(settings.parity_shards)))
      ring = std::move(rest);
  }
}

Placement::Placement(const ManagerSettings& settings, const Roster& roster, BurdenOf burden_of)
    : Placement(
          settings, settings.map.all(), [&](const std::string& disk) { return roster.is_up(disk); },
          roster.disks_refusing_writes()) {
  burden_of_ = std::move(burden_of);
  may_scatter_ = !roster.has_member_below(1);
}

Result<Layout> Placement::place(uint32_t number, std::string_view name,
                                const LayoutWish& wish) const {
  const uint32_t partitions = count_of(rings_);
  // Modulo is Sarhan and Das's Disk_map: title m starts on disk m mod N.
  const uint32_t first =
      settings_.first_disk == FirstDisk::kHash ? hash_of(name) : number / partitions;
  if (!wish.disks.empty()) return as_all_know_it(place_on_named_disks(first, wish));
  const size_t partition = number % partitions;
  return as_all_know_it(place_in(partition, first, name, wish)).map_error([&](const Error& error) {
    const Placement with_all(settings_, settings_.map.all(), is_any);
    if (Result<Layout> ever = with_all.place_in(partition, first, name, wish); !ever)
      return ever.error();
    return Error{Cause::UNAVAILABLE, "too few disks are up: " + error.reason};
  });
}

size_t Placement::narrowest_partition() const {
  return std::ranges::min(rings_, {}, &std::vector<RingMember>::size).size();
}

bool Placement::is_misplaced(const Layout& layout) const {
  const auto is_up = [&](const RingMember& member) { return disks_.at(member.disk).up; };
  return !leavers_of(layout).empty() ||
         (could_be_wider(layout) && std::ranges::all_of(layout.ring(), is_up));
}

std::vector<uint32_t> Placement::leavers_of(const Layout& layout) const {
  const size_t partition = partition_of(layout);
  std::vector<uint32_t> positions;
  for (uint32_t position = 0; position < layout.size(); ++position) {
    const auto disk = disks_.find(layout.ring()[position].disk);
    if (disk == disks_.end() || disk->second.retired || disk->second.out ||
        (disk->second.partition != partition && !layout.is_group()))
      positions.push_back(position);
  }
  return positions;
}

bool Placement::could_be_wider(const Layout& layout) const {
  return !layout.is_group() && !settings_.is_wide_enough(layout.size()) &&
         rings_[partition_of(layout)].size() > layout.size();
}

// Parity is placed by the domains that the ring's members had when the title was stored. So a
// domain is safe if all its disks stand for one of those, or if it has too few to matter.
std::vector<std::string> Placement::substitutes_for(const Layout& layout, uint32_t position) const {
  const std::string& place = layout.ring()[position].node;
  std::map<std::string, uint32_t> members;  // By the domain that they are in now.
  std::set<std::string> mixed;
  for (const RingMember& member : layout.ring()) {
    const auto disk = disks_.find(member.disk);
    if (disk == disks_.end() || &member == &layout.ring()[position]) continue;
    ++members[disk->second.member.node];
    if (member.node != place) mixed.insert(disk->second.member.node);
  }
  std::vector<std::string> substitutes;
  for (const auto& [disk, domain] : rings_[partition_of(layout)]) {
    const bool is_safe = layout.parity_shards() == 0 || !mixed.contains(domain) ||
                         members[domain] < layout.parity_shards();
    if (is_safe && !layout.includes(disk)) substitutes.push_back(disk);
  }
  return substitutes;
}

Result<Layout> Placement::place_again(const Layout& layout, std::string_view name) const {
  const size_t partition = partition_of(layout);
  LayoutWish wish = LayoutWish::like(layout);
  wish.group_size = std::min(wish.group_size.value_or(kMaxRingSize), count_of(rings_[partition]));
  return as_all_know_it(place_in(partition, hash_of(name), name, wish));
}

// In the midst of an upgrade, some nodes would look for scattered parity on the wrong disks.
Result<Layout> Placement::as_all_know_it(const Result<Layout>& layout) const {
  return may_scatter_ ? layout : layout.map(&Layout::without_scatter);
}

Result<Layout> Placement::place_in(size_t partition, uint32_t first, std::string_view name,
                                   const LayoutWish& wish) const {
  const std::vector<RingMember>& all = rings_[partition];
  Shape shape = shape_for(settings_, wish, count_of(all));
  if (shape.disks > all.size()) {
    return fail(Cause::INVALID, fmt::format("a group of {} needs that many disks, but there are {}",
                                            shape.disks, all.size()));
  }
  std::vector<Applicant> applicants;
  for (; shape.disks < all.size(); ++shape.disks) {
    for (size_t i = applicants.size(); i < all.size(); ++i) {
      applicants.push_back({all[i], burden_of_ ? burden_of_(all[i].disk) : Burden(),
                            hash_of(fmt::format("{}/{}", all[i].disk, name))});
    }
    // Its disks may be on too few nodes, which more of them can mend.
    Result<Layout> group = choose_group(applicants, shape, first);
    if (group || wish.group_size) return group;
  }
  const std::vector<RingMember> ring = ring_for(partition, name);
  if (settings_.spares_among(ring.size()) > 0) {
    Result<Layout> layout = Layout::plan_in_order(without_spares(ring, name), first,
                                                  shape.data_shards, shape.parity_shards);
    if (layout) return layout;
  }
  return Layout::plan(ring, first, shape.data_shards, shape.parity_shards);
}

// Leaves out the fullest disks. The last disks take their places, and all others keep theirs:
// streams fill the ledgers evenly only if they visit the disks in one order.
std::vector<RingMember> Placement::without_spares(const std::vector<RingMember>& disks,
                                                  std::string_view name) const {
  const auto spares = static_cast<ptrdiff_t>(settings_.spares_among(disks.size()));
  std::vector<std::tuple<double, uint32_t, std::string>> by_fill;
  by_fill.reserve(disks.size());
  for (const auto& [disk, domain] : disks) {
    const bool stands_in = std::ssize(by_fill) >= std::ssize(disks) - spares;
    const double fill = burden_of_ ? burden_of_(disk).fill : 0;
    // Of empty disks, those that stand in are left out.
    by_fill.emplace_back(stands_in ? fill / kFillOfStandIn : fill,
                         stands_in ? UINT32_MAX : hash_of(fmt::format("{}/{}", disk, name)), disk);
  }
  std::ranges::partial_sort(by_fill, by_fill.begin() + spares, std::greater());
  const auto is_left_out = [&](const RingMember& member) {
    return std::any_of(by_fill.begin(), by_fill.begin() + spares,
                       [&](const auto& fullest) { return std::get<2>(fullest) == member.disk; });
  };

  std::vector<RingMember> ring = spread_by_node({disks.begin(), disks.end() - spares});
  std::vector<RingMember> stand_ins(disks.end() - spares, disks.end());
  std::erase_if(stand_ins, is_left_out);
  for (RingMember& member : ring) {
    if (!is_left_out(member)) continue;
    member = stand_ins.back();
    stand_ins.pop_back();
  }
  return ring;
}

Result<Layout> Placement::place_on_named_disks(uint32_t first, const LayoutWish& wish) const {
  std::vector<RingMember> group;
  for (const std::string& name : wish.disks) {
    const auto disk = disks_.find(name);
    if (disk == disks_.end())
      return fail(Cause::INVALID, fmt::format("this cluster has no disk \"{}\"", name));
    if (std::ranges::count(wish.disks, name) > 1)
      return fail(Cause::INVALID, name + " is named twice");
    if (disk->second.retired) return fail(Cause::INVALID, name + " is retired");
    if (!disk->second.up || disk->second.out) return fail(Cause::UNAVAILABLE, name + " is down");
    group.push_back(disk->second.member);
  }
  const Shape shape = shape_for(settings_, wish, count_of(group));
  return Layout::plan(group, first, shape.data_shards, shape.parity_shards).map(&Layout::as_group);
}

// Random placement is a permutation of the disks for each title (Cho and Shin, 3.1).
std::vector<RingMember> Placement::ring_for(size_t partition, std::string_view name) const {
  std::vector<RingMember> ring = rings_[partition];
  if (settings_.placement != RingOrder::kRandom) return ring;
  std::mt19937 random(hash_of(name));
  for (size_t left = ring.size(); left > 1; --left)
    std::swap(ring[left - 1], ring[random() % left]);
  return ring;
}

size_t Placement::partition_of(const Layout& layout) const {
  if (rings_.size() == 1) return 0;
  std::vector<size_t> shares(rings_.size());
  for (const RingMember& member : layout.ring()) {
    if (const auto disk = disks_.find(member.disk); disk != disks_.end())
      ++shares[disk->second.partition];
  }
  return std::ranges::max_element(shares) - shares.begin();
}

}  // namespace nadcast
