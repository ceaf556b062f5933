#include "filemanager/placement.hpp"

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

Placement::Placement(const Config& config, const DiskTest& is_up,
                     const std::vector<std::string>& avoid)
    : config_(config), rings_(config.partitions) {
  std::vector<RingMember> all;
  for (const NodeConfig& node : config.nodes) {
    for (const DiskConfig& disk : node.disks) all.push_back({disk.name, node.name});
  }
  for (size_t i = 0; i < all.size(); ++i) {
    const std::string& name = all[i].disk;
    const Disk disk{i * rings_.size() / all.size(), config.is_retired(name), is_up(name)};
    disks_[name] = disk;
    if (disk.up && !disk.retired) rings_[disk.partition].push_back(all[i]);
  }
  if (avoid.empty()) return;
  for (std::vector<RingMember>& ring : rings_) {
    std::vector<RingMember> rest = ring;
    std::erase_if(
        rest, [&](const RingMember& member) { return std::ranges::count(avoid, member.disk) > 0; });
    if (Layout::plan(rest, 0, static_cast<uint32_t>(config.data_shards),
                     static_cast<uint32_t>(config.parity_shards)))
      ring = std::move(rest);
  }
}

Placement::Placement(const Config& config, const Roster& roster)
    : Placement(
          config, [&](const std::string& disk) { return roster.is_up(disk); },
          roster.disks_refusing_writes()) {}

Result<Layout> Placement::place(uint32_t number, std::string_view name) const {
  return place(number, name, static_cast<uint32_t>(config_.data_shards),
               static_cast<uint32_t>(config_.parity_shards));
}

Result<Layout> Placement::place(uint32_t number, std::string_view name, uint32_t data_shards,
                                uint32_t parity_shards) const {
  const uint32_t partitions = count_of(rings_);
  // Modulo is Sarhan and Das's Disk_map: title m starts on disk m mod N.
  const uint32_t first =
      config_.first_disk == FirstDisk::kHash ? hash_of(name) : number / partitions;
  return Layout::plan(ring_for(number % partitions, name), first, data_shards, parity_shards);
}

bool Placement::is_misplaced(const Layout& layout) const {
  const size_t partition = partition_of(layout);
  bool all_up = true;
  for (const RingMember& member : layout.ring()) {
    const auto disk = disks_.find(member.disk);
    if (disk == disks_.end() || disk->second.retired || disk->second.partition != partition)
      return true;
    all_up &= disk->second.up;
  }
  return all_up && rings_[partition].size() > layout.size();
}

Result<Layout> Placement::place_again(const Layout& layout, std::string_view name) const {
  return Layout::plan(ring_for(partition_of(layout), name), hash_of(name), layout.data_shards(),
                      layout.parity_shards());
}

// Random placement is a permutation of the disks for each title (Cho and Shin, 3.1).
std::vector<RingMember> Placement::ring_for(size_t partition, std::string_view name) const {
  std::vector<RingMember> ring = rings_[partition];
  if (config_.placement == RingOrder::kRoundRobin) return ring;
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
