#include "nad_node/free_space.hpp"

namespace nadcast {

FreeSpace::FreeSpace(OpenIndex& index, uint64_t capacity)
    : format_(index.format),
      capacity_(capacity),
      insert_(index.database, "INSERT OR REPLACE INTO free VALUES (?, ?)"),
      erase_(index.database, "DELETE FROM free WHERE offset = ?") {
  for (const auto [offset, size] : std::exchange(index.free, {})) {
    size_by_offset_[offset] = size;
    sizes_and_offsets_.emplace(size, offset);
    used_bytes_ -= size;
  }
}

std::optional<Extent> FreeSpace::take(uint64_t bytes) {
  const bool packs = format_ > 1 && bytes <= kMostPackedBytes;
  const uint64_t size = packs ? aligned_to_pack(bytes) : aligned_to_extent(bytes);
  const auto place_in = [&](const std::pair<uint64_t, uint64_t>& gap) {
    return Extent{packs ? gap.second : aligned_to_extent(gap.second), size};
  };
  const auto gap = std::find_if(
      sizes_and_offsets_.lower_bound({size, 0}), sizes_and_offsets_.end(), [&](const auto& each) {
        return place_in(each).end() <= std::min(each.second + each.first, capacity_);
      });
  if (gap == sizes_and_offsets_.end()) return std::nullopt;
  const Extent extent = place_in(*gap);
  take(extent);
  return extent;
}

std::optional<Extent> FreeSpace::take_between(uint64_t begin, uint64_t end, uint64_t bytes) {
  Extent extent{aligned_to_extent(begin), aligned_to_extent(bytes)};
  if (gap_at_or_before(extent.offset).end() < extent.end()) {
    const auto gap = std::find_if(
        size_by_offset_.upper_bound(extent.offset), size_by_offset_.end(), [&](const auto& each) {
          return each.first >= end ||
                 aligned_to_extent(each.first) + extent.size <= each.first + each.second;
        });
    if (gap == size_by_offset_.end()) return std::nullopt;
    extent.offset = aligned_to_extent(gap->first);
  }
  if (extent.end() > std::min(end, capacity_)) return std::nullopt;
  take(extent);
  return extent;
}

void FreeSpace::take(Extent extent) {
  const Extent gap = gap_at_or_before(extent.offset);
  assert(extent.end() <= gap.end());
  erase(gap);
  if (gap.offset < extent.offset) insert({gap.offset, extent.offset - gap.offset});
  if (extent.end() < gap.end()) insert({extent.end(), gap.end() - extent.end()});
  used_bytes_ += extent.size;
}

Extent FreeSpace::give_back(Extent extent) {
  const Extent given = extent;
  used_bytes_ -= extent.size;
  if (const Extent next = gap_at_or_before(extent.end()); next.offset == extent.end()) {
    erase(next);
    extent.size += next.size;
  }
  if (const Extent before = gap_at_or_before(extent.offset); before.end() == extent.offset) {
    erase(before);
    extent = {before.offset, before.size + extent.size};
  }
  insert(extent);
  const auto rounded_down = [](uint64_t offset) { return offset - offset % kExtentAlignment; };
  const uint64_t begin = std::max(rounded_down(given.offset), aligned_to_extent(extent.offset));
  const uint64_t end = std::min(aligned_to_extent(given.end()), rounded_down(extent.end()));
  return {begin, end - std::min(begin, end)};
}

Extent FreeSpace::gap_at_or_before(uint64_t offset) const {
  const auto after = size_by_offset_.upper_bound(offset);
  if (after == size_by_offset_.begin()) return {};
  return {std::prev(after)->first, std::prev(after)->second};
}

void FreeSpace::insert(Extent gap) {
  size_by_offset_[gap.offset] = gap.size;
  sizes_and_offsets_.emplace(gap.size, gap.offset);
  run(insert_, gap.offset, gap.size);
}

void FreeSpace::erase(Extent gap) {
  size_by_offset_.erase(gap.offset);
  sizes_and_offsets_.erase({gap.size, gap.offset});
  run(erase_, gap.offset);
}

}  // namespace nadcast
