#include "filemanager/grouping.hpp"

#include <algorithm>
#include <map>

namespace nadcast {
namespace {

constexpr uint64_t kLeastShardBytes = 64 * kKiB;
// Disks pack the shards of such a file, so the full code takes half the room of copies.
constexpr uint64_t kMostTinyBytes = 4 * kKiB;
constexpr uint64_t kBytesPerDisk = 8 * kMiB;
// Among burdens that differ by less the lot has a say, or a run of small files would share a few
// arms.
constexpr double kNearlyEqual = 0.1;
// Enough to spread small files among large titles, and too little to unsettle the space.
constexpr double kWeightOfTitles = 0.4;

uint32_t parts_in(uint64_t bytes, uint64_t part, uint32_t most) {
  return static_cast<uint32_t>(std::min<uint64_t>(bytes / part + 1, most));
}

}  // namespace

Shape shape_for(const ManagerSettings& settings, const LayoutWish& wish, uint32_t available) {
  const uint32_t parity = wish.parity_shards.value_or(settings.parity_shards);
  const std::optional<uint32_t> asked = wish.disks.empty() ? wish.group_size : count_of(wish.disks);

  auto data = static_cast<uint32_t>(settings.data_shards);
  const bool is_tiny = wish.is_file && wish.bytes > 0 && *wish.bytes <= kMostTinyBytes;
  if (wish.is_file && wish.bytes && !is_tiny) data = parts_in(*wish.bytes, kLeastShardBytes, data);
  // What the put has asked for goes before the configuration's code.
  if (const uint32_t room = asked.value_or(available); asked || wish.parity_shards)
    data = std::min(data, std::max(room, parity + 1) - parity);
  data = wish.data_shards.value_or(data);
  if (asked) return {data, parity, *asked};

  uint32_t disks = available;
  if (wish.is_file || settings.placement == RingOrder::kGroups) {
    if (wish.bytes) disks = parts_in(*wish.bytes, kBytesPerDisk, available);
    if (settings.group_size > 0) disks = static_cast<uint32_t>(settings.group_size);
  }
  return {data, parity, std::min(std::max(disks, data + parity), available), is_tiny};
}

Result<Layout> choose_group(std::vector<Applicant> applicants, Shape shape, uint32_t first) {
  // A disk that is fully booked counts like one that is twice as full as the mean.
  double mean_fill = 0;
  double mean_titles = 0;
  for (const Applicant& applicant : applicants) {
    mean_fill += applicant.burden.fill / static_cast<double>(applicants.size());
    mean_titles += applicant.burden.titles / static_cast<double>(applicants.size());
  }
  std::ranges::sort(applicants, {}, [&](const Applicant& applicant) {
    const auto [fill, booked, titles] = applicant.burden;
    return (mean_fill > 0 ? fill / mean_fill : 0) +
           (mean_titles > 0 ? kWeightOfTitles * titles / mean_titles : 0) + booked +
           kNearlyEqual * static_cast<double>(applicant.lot % 1024) / 1024;
  });

  const uint32_t shards = shape.data_shards + shape.parity_shards;
  const uint32_t most_on_node = shape.parity_shards == 0
                                    ? shape.disks
                                    : shape.parity_shards * std::max(shape.disks / shards, 1U);
  std::vector<RingMember> group;
  std::vector<RingMember> passed_over;
  std::map<std::string, uint32_t> on_node;
  for (const Applicant& applicant : applicants)
    (++on_node[applicant.member.node] <= most_on_node ? group : passed_over)
        .push_back(applicant.member);
  group.insert(group.end(), passed_over.begin(), passed_over.end());
  group.resize(std::min<size_t>(group.size(), shape.disks));
  // A record lists its ring in runs of names, and a tiny file's records outweigh its bytes.
  if (shape.is_tiny) {
    std::ranges::sort(group, {}, [](const RingMember& member) {
      return std::pair(member.disk.size(), std::string_view(member.disk));
    });
  }
  return Layout::plan(group, first, shape.data_shards, shape.parity_shards).map(&Layout::as_group);
}

}  // namespace nadcast
