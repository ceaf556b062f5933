#include "filemanager/placement.hpp"

namespace nadcast {
namespace {

// FNV-1a, which unlike std::hash is the same everywhere. Its high bits are the well-mixed ones.
uint32_t hash_of(std::string_view name) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char c : name) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001b3;
  return static_cast<uint32_t>(hash * 0x9e3779b97f4a7c15 >> 32);
}

}  // namespace

Result<Layout> place_title(const Config& config, uint32_t number, std::string_view name,
                           const std::function<bool(const std::string& disk)>& is_up) {
  std::vector<RingMember> all;
  for (const NodeConfig& node : config.nodes) {
    for (const DiskConfig& disk : node.disks) all.push_back({disk.name, node.name});
  }
  const auto partitions = static_cast<uint32_t>(config.partitions);
  std::vector<RingMember> ring;
  for (size_t i = 0; i < all.size(); ++i) {
    if (i * partitions / all.size() == number % partitions && is_up(all[i].disk))
      ring.push_back(all[i]);
  }
  // Modulo is Sarhan and Das's Disk_map: title m starts on disk m mod N.
  const uint32_t first =
      config.first_disk == FirstDisk::kHash ? hash_of(name) : number / partitions;
  return Layout::plan(ring, first, static_cast<uint32_t>(config.data_shards),
                      static_cast<uint32_t>(config.parity_shards));
}

}  // namespace nadcast
