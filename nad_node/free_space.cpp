#include "nad_node/free_space.hpp"

namespace nadcast {
namespace {

template <class... Values>
std::optional<Extent> find(SQLite::Statement& query, const Values&... values) {
  if (!run(query, values...)) return std::nullopt;
  const Extent found{number_in(query, 0), number_in(query, 1)};
  query.reset();
  return found;
}

}  // namespace

FreeSpace::FreeSpace(SQLite::Database& index, uint64_t capacity)
    : capacity_(capacity),
      used_bytes_(INT64_MAX - kLabelBytes -
                  index.execAndGet("SELECT sum(size) FROM free").getInt64()),
      best_fit_(index,
                "SELECT offset, size FROM free INDEXED BY free_by_size "
                "WHERE size >= ? AND offset <= ? ORDER BY size LIMIT 1"),
      first_fit_(index,
                 "SELECT offset, size FROM free NOT INDEXED WHERE offset > ? AND offset < ? AND "
                 "size >= ? ORDER BY offset LIMIT 1"),
      at_or_before_(index,
                    "SELECT offset, size FROM free WHERE offset <= ? ORDER BY offset DESC LIMIT 1"),
      insert_(index, "INSERT OR REPLACE INTO free VALUES (?, ?)"),
      erase_(index, "DELETE FROM free WHERE offset = ?") {}

std::optional<Extent> FreeSpace::take(uint64_t bytes) {
  const uint64_t size = aligned(bytes);
  if (size > capacity_) return std::nullopt;
  const std::optional<Extent> gap = find(best_fit_, size, capacity_ - size);
  if (!gap) return std::nullopt;
  take(Extent{gap->offset, size});
  return Extent{gap->offset, size};
}

std::optional<Extent> FreeSpace::take_between(uint64_t begin, uint64_t end, uint64_t bytes) {
  Extent extent{aligned(begin), aligned(bytes)};
  const std::optional<Extent> around = find(at_or_before_, extent.offset);
  if (!around || around->end() < extent.end()) {
    const std::optional<Extent> gap = find(first_fit_, extent.offset, end, extent.size);
    if (!gap) return std::nullopt;
    extent.offset = gap->offset;
  }
  if (extent.end() > std::min(end, capacity_)) return std::nullopt;
  take(extent);
  return extent;
}

void FreeSpace::take(Extent extent) {
  const Extent gap = find(at_or_before_, extent.offset).value();
  run(erase_, gap.offset);
  if (gap.offset < extent.offset) run(insert_, gap.offset, extent.offset - gap.offset);
  if (extent.end() < gap.end()) run(insert_, extent.end(), gap.end() - extent.end());
  used_bytes_ += extent.size;
}

void FreeSpace::give_back(Extent extent) {
  used_bytes_ -= extent.size;
  if (const auto next = find(at_or_before_, extent.end()); next && next->offset == extent.end()) {
    run(erase_, next->offset);
    extent.size += next->size;
  }
  if (const auto before = find(at_or_before_, extent.offset);
      before && before->end() == extent.offset) {
    extent = {before->offset, before->size + extent.size};
  }
  run(insert_, extent.offset, extent.size);
}

}  // namespace nadcast
