#include "filemanager/placement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>

namespace nadcast {
namespace {

// FNV-1a, which unlike std::hash is the same everywhere. Its high bits are the well-mixed ones.
uint32_t hash_of(std::string_view name) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char c : name) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001b3;
  return static_cast<uint32_t>(hash * 0x9e3779b97f4a7c15 >> 32);
}

}  // namespace

Placement::Placement(const ManagerSettings& settings, const DiskTest& is_up,
                     const std::vector<std::string>& avoid)
    : settings_(settings), rings_(settings.partitions) {
  std::vector<RingMember> all;
  for (const NodeConfig& node : settings.topology.nodes) {
    for (const DiskConfig& disk : node.disks) all.push_back({disk.name, node.name});
  }
  for (size_t i = 0; i < all.size(); ++i) {
    const std::string& name = all[i].disk;
    const Disk disk{all[i], i * rings_.size() / all.size(), settings.topology.is_retired(name),
                    is_up(name)};
    disks_[name] = disk;
    if (disk.up && !disk.retired) rings_[disk.partition].push_back(all[i]);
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
          settings, [&](const std::string& disk) { return roster.is_up(disk); },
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
    const Placement with_all(settings_, [](const std::string& /*disk*/) { return true; });
    if (Result<Layout> ever = with_all.place_in(partition, first, name, wish); !ever)
      return ever.error();
    return Error{Cause::UNAVAILABLE, "too few disks are up: " + error.reason};
  });
}

bool Placement::is_misplaced(const Layout& layout) const {
  const size_t partition = partition_of(layout);
  bool all_up = true;
  for (const RingMember& member : layout.ring()) {
    const auto disk = disks_.find(member.disk);
    if (disk == disks_.end() || disk->second.retired) return true;
    if (disk->second.partition != partition && !layout.is_group()) return true;
    all_up &= disk->second.up;
  }
  return all_up && !layout.is_group() && rings_[partition].size() > layout.size();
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
  return Layout::plan(ring_for(partition, name), first, shape.data_shards, shape.parity_shards);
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
    if (!disk->second.up) return fail(Cause::UNAVAILABLE, name + " is down");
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
