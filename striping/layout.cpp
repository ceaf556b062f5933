#include "striping/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "striping/mixed.hpp"

namespace nadcast {
namespace {

// "nad9" gives "nad10", and a name that ends in no digit gives nothing.
std::string name_after(std::string name) {
  size_t at = name.size();
  const auto follows_digit = [&] { return at > 0 && name[at - 1] >= '0' && name[at - 1] <= '9'; };
  if (!follows_digit()) return {};
  while (follows_digit() && name[at - 1] == '9') name[--at] = '0';
  follows_digit() ? void(++name[at - 1]) : void(name.insert(at, 1, '1'));
  return name;
}

uint32_t thousandths(uint64_t part, uint64_t whole) {
  return static_cast<uint32_t>((1000 * part + whole - 1) / whole);
}

RingMember nad_after(const RingMember& member) {
  const std::string name = name_after(member.disk);
  return {name, name};
}

// For each position, whether its node has more than `most` disks in the ring.
std::vector<bool> on_large_node(const std::vector<RingMember>& ring, uint32_t most) {
  std::unordered_map<std::string_view, uint32_t> disks_on_node;
  for (const RingMember& member : ring) ++disks_on_node[member.node];
  std::vector<bool> is_large;
  is_large.reserve(ring.size());
  for (const RingMember& member : ring) is_large.push_back(disks_on_node[member.node] > most);
  return is_large;
}

}  // namespace

// Threads each node's disks evenly through the ring so far. That only moves the others further
// apart, so the largest nodes, which most need an even spread, go last.
std::vector<RingMember> spread_by_node(const std::vector<RingMember>& disks) {
  std::vector<std::vector<RingMember>> nodes;
  std::unordered_map<std::string_view, size_t> place_of;
  for (const RingMember& member : disks) {
    const auto [place, is_new] = place_of.try_emplace(member.node, nodes.size());
    (is_new ? nodes.emplace_back() : nodes[place->second]).push_back(member);
  }
  std::ranges::stable_sort(nodes, {}, &std::vector<RingMember>::size);

  std::vector<RingMember> ring;
  for (const std::vector<RingMember>& own : nodes) {
    const size_t size = ring.size() + own.size();
    for (size_t i = 0; i < own.size(); ++i) {
      ring.insert(ring.begin() + static_cast<ptrdiff_t>((i + 1) * size / own.size() - 1), own[i]);
    }
  }
  return ring;
}

Result<Layout> Layout::plan(const std::vector<RingMember>& disks, uint32_t title_number,
                            uint32_t data_shards, uint32_t parity_shards) {
  return plan_in_order(spread_by_node(disks), title_number, data_shards, parity_shards);
}

Result<Layout> Layout::plan_in_order(std::vector<RingMember> ring, uint32_t title_number,
                                     uint32_t data_shards, uint32_t parity_shards) {
  const uint32_t first = ring.empty() ? 0 : title_number % count_of(ring);
  Layout layout(std::move(ring), first, data_shards, parity_shards);
  if (Result<> sound = layout.check(); !sound) return fail(sound.error());
  if (parity_shards > 0 && layout.scattered_headroom() < layout.clustered_headroom())
    layout.parity_seed_ = std::max(title_number + 1, 1U);
  return layout;
}

Result<Layout> Layout::from(wire::Layout::Reader layout) {
  std::vector<RingMember> ring;
  ring.reserve(layout.getDataShards() + layout.getParityShards());
  for (const auto member : layout.getRing()) {
    if (ring.size() + member.getMore() >= kMaxRingSize ||
        (member.getMore() > 0 && name_after(member.getDisk()).empty()))
      return fail(Cause::INVALID, "the layout is malformed");
    ring.push_back({member.getDisk(), member.getNode()});
    for (unsigned i = 0; i < member.getMore(); ++i) ring.push_back(nad_after(ring.back()));
  }
  Layout read(std::move(ring), layout.getFirst(), layout.getDataShards(), layout.getParityShards());
  read.is_group_ = layout.getIsGroup();
  read.parity_seed_ = layout.getParitySeed();
  return read.check().map([&] { return std::move(read); });
}

void Layout::write_to(wire::Layout::Builder layout) const {
  // Many disks keep each record, so on a large ring their size matters.
  std::vector<uint32_t> starts;
  for (uint32_t i = 0; i < size(); ++i) {
    if (i == 0 || ring_[i] != nad_after(ring_[i - 1])) starts.push_back(i);
  }
  auto runs = layout.initRing(count_of(starts));
  starts.push_back(size());
  for (uint32_t i = 0; i < runs.size(); ++i) {
    runs[i].setDisk(ring_[starts[i]].disk);
    runs[i].setNode(ring_[starts[i]].node);
    runs[i].setMore(static_cast<uint16_t>(starts[i + 1] - starts[i] - 1));
  }
  layout.setFirst(first_);
  layout.setDataShards(static_cast<uint8_t>(data_shards_));
  layout.setParityShards(static_cast<uint8_t>(parity_shards_));
  layout.setIsGroup(is_group_);
  layout.setParitySeed(parity_seed_);
}

Layout Layout::with_disk(uint32_t position, const std::string& disk) const {
  Layout changed = *this;
  changed.ring_.at(position).disk = disk;
  return changed;
}

Layout Layout::as_group() const {
  Layout group = *this;
  group.is_group_ = true;
  return group;
}

Layout Layout::without_scatter() const {
  Layout plain = *this;
  plain.parity_seed_ = 0;
  return plain;
}

std::vector<uint32_t> Layout::positions(uint32_t stripe) const {
  return positions(stripe, parity_seed_ == 0 ? stripe / period()
                                             : mixed(uint64_t{parity_seed_} << 32 | stripe) >> 32);
}

std::vector<uint32_t> Layout::positions(uint32_t stripe, uint64_t turn) const {
  const uint64_t start = first_ + uint64_t{stripe} * data_shards_;
  std::vector<uint32_t> chosen;
  chosen.reserve(shards());
  for (uint32_t i = 0; i < data_shards_; ++i) {
    chosen.push_back(static_cast<uint32_t>((start + i) % size()));
  }
  const uint32_t others = size() - data_shards_;
  for (uint32_t i = 0; i < others && chosen.size() < shards(); ++i) {
    const auto position =
        static_cast<uint32_t>((start + data_shards_ + (turn + i) % others) % size());
    if (shards_on_node_of(position, chosen) < parity_shards_) chosen.push_back(position);
  }
  return chosen;
}

bool Layout::includes(const std::string& disk) const {
  return std::ranges::find(ring_, disk, &RingMember::disk) != ring_.end();
}

uint32_t Layout::headroom() const {
  if (parity_shards_ == 0) return 0;
  const bool is_wide = scattered_headroom() < clustered_headroom();
  const uint32_t even = is_wide && parity_seed_ != 0 ? scattered_headroom() : clustered_headroom();
  if (!has_large_node()) return even;
  return is_wide ? std::max(even, counted_headroom()) : counted_headroom();
}

// A lost unit costs one read of parity. Where the parity follows the data, viewers who began at
// about the same time all find it on the same few disks. Each of those has R shards for M units.
uint32_t Layout::clustered_headroom() const {
  return thousandths(parity_shards_, data_shards_);
}

// Scattered, those reads spread over N - M disks, which gives each R / (N - M) in the mean. They
// come at random, so at least twice that is kept.
uint32_t Layout::scattered_headroom() const {
  return thousandths(uint64_t{std::max(parity_shards_, 2U)} * parity_shards_,
                     size() - data_shards_);
}

// Parity passes over a node that has its R shards of the stripe, and so is not spread evenly.
uint32_t Layout::counted_headroom() const {
  const uint64_t stripes = uint64_t{period()} * (size() - data_shards_);
  // By the disk that has the parity: for how many stripes in all, and of each other disk's units.
  std::vector<uint64_t> in_all(size());
  std::vector<std::vector<uint32_t>> by_disk(size(), std::vector<uint32_t>(size()));
  for (uint32_t stripe = 0; stripe < stripes; ++stripe) {
    const std::vector<uint32_t> at = positions(stripe, stripe / period());
    for (uint32_t parity = data_shards_; parity < shards(); ++parity) {
      ++in_all[at[parity]];
      for (uint32_t unit = 0; unit < data_shards_; ++unit) ++by_disk[at[parity]][at[unit]];
    }
  }
  uint64_t most = 0;
  for (uint32_t position = 0; position < size(); ++position) {
    std::vector<uint32_t>& counts = by_disk[position];
    std::ranges::sort(counts, std::greater());
    const uint64_t of_worst = std::accumulate(counts.begin(), counts.begin() + parity_shards_, 0UL);
    most = std::max(most, std::min(of_worst, in_all[position]));
  }
  return thousandths(most * size(), stripes * data_shards_);
}

bool Layout::has_large_node() const {
  return std::ranges::count(on_large_node(ring_, parity_shards_), true) > 0;
}

bool Layout::is_readable_without(const std::vector<uint32_t>& lost, uint32_t stripes) const {
  if (lost.size() <= parity_shards_) return true;
  std::vector<bool> is_lost(size());
  for (const uint32_t position : lost) is_lost[position] = true;
  const auto most_lost_in = [&](uint32_t width) {
    uint32_t most = 0;
    for (const uint32_t from : lost) {
      uint32_t count = 0;
      for (uint32_t i = 0; i < width; ++i) count += is_lost[(from + i) % size()] ? 1 : 0;
      most = std::max(most, count);
    }
    return most;
  };
  // The data lies on neighbours, and so does the parity, though perhaps either side of the data.
  if (most_lost_in(data_shards_) + most_lost_in(shards()) <= parity_shards_ && !has_large_node())
    return true;

  for (uint32_t stripe = 0; stripe < stripes; ++stripe) {
    const auto gone =
        std::ranges::count_if(positions(stripe), [&](uint32_t at) { return is_lost[at]; });
    if (gone > parity_shards_) return false;
  }
  return true;
}

uint32_t Layout::period() const {
  return size() / std::gcd(size(), data_shards_);
}

uint32_t Layout::shards_on_node_of(uint32_t position,
                                   const std::vector<uint32_t>& positions) const {
  return static_cast<uint32_t>(std::ranges::count_if(
      positions, [&](uint32_t other) { return ring_[other].node == ring_[position].node; }));
}

Result<> Layout::check() const {
  if (size() < shards()) {
    return fail(Cause::INVALID, fmt::format("a {}+{} code needs {} disks, but there are {}",
                                            data_shards_, parity_shards_, shards(), size()));
  }
  if (data_shards_ == 0 || shards() > UINT8_MAX || first_ >= size()) {
    return fail(Cause::INVALID, "the layout is malformed");
  }
  if (parity_shards_ == 0) return {};

  // Only a node with more than R disks can be crowded, and a wide code is slow to place.
  const std::vector<bool> is_large = on_large_node(ring_, parity_shards_);
  const auto meets_large_node = [&](uint64_t stripe) {
    for (uint32_t i = 0; i < shards(); ++i) {
      if (is_large[(first_ + stripe * data_shards_ + i) % size()]) return true;
    }
    return false;
  };

  // Whether the parity finds room does not depend on its turn, so one period tells all.
  for (uint32_t stripe = 0; stripe < period(); ++stripe) {
    if (!meets_large_node(stripe)) continue;
    const std::vector<uint32_t> chosen = positions(stripe);
    const auto crowded = [&](uint32_t at) {
      return shards_on_node_of(at, chosen) > parity_shards_;
    };
    if (chosen.size() < shards() || std::ranges::any_of(chosen, crowded)) {
      return fail(Cause::INVALID,
                  fmt::format("with a {}+{} code no node may hold more than {} of a stripe's "
                              "shards, and these disks are on too few nodes for that",
                              data_shards_, parity_shards_, parity_shards_));
    }
  }
  return {};
}

}  // namespace nadcast
