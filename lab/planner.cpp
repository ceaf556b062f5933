#include "lab/planner.hpp"

#include <fmt/core.h>

#include <cmath>

#include "striping/drives/zoning.hpp"
#include "striping/schedule/cycle_time.hpp"
#include "striping/schedule/ledger.hpp"
#include "striping/tree.hpp"

namespace nadcast {
namespace {

constexpr uint32_t kMostClusters = 1000;
constexpr uint32_t kMostDisksInACluster = 512;
constexpr Duration kSegment = 2s;
constexpr double kMostFull = 0.9;
constexpr double kNetworkNodeBitsPerSecond = 1e9;

// The gateway fills the clusters before it knows which will be needed for titles of their own.
constexpr double kLossToRouting = 0.02;
constexpr double kDeviations = 3;

double bytes_in(const Needs& needs, Duration time) {
  return needs.bit_rate / 8 * seconds(time);
}

// The bytes of the configured tree's scan levels, relative to level 1's. It is assumed that three
// quarters are in frames that others refer to, and 15% in key frames.
double tree_share(const Needs& needs) {
  double share = 0;
  for (const uint8_t level : scan_levels_of(
           needs.base, {}, static_cast<double>(needs.recordings) / std::max(needs.viewers, 1U)))
    share += level == 2 ? 0.75 : 0.15 / std::exp2(level - 3);
  return share;
}

double shards_per_unit(const Config& config) {
  return static_cast<double>(config.data_shards + config.parity_shards) /
         static_cast<double>(config.data_shards);
}

// In viewers without headroom, of whose time a recording takes more: it has parity and scan levels
// to write.
double streams_wanted(const Needs& needs) {
  const double bytes = bytes_in(needs, needs.base.round());
  const double shards = shards_per_unit(needs.base);
  const double written = Demand::kMargin * shards * bytes;
  const Demand recording = Demand::of(written, written * tree_share(needs),
                                      shards * (1 + tree_share(needs)), /*writes=*/true);
  return needs.viewers +
         needs.recordings * seconds(recording.time_on(needs.drive_speed)) /
             seconds(needs.drive_speed.time_to_read(static_cast<uint64_t>(bytes)) + 1us);
}

// One cluster, as far as it does not depend on the others.
Sizing cluster_of(const Needs& needs, uint32_t disks) {
  const Config& config = needs.base;
  const auto data_shards = static_cast<uint32_t>(config.data_shards);
  std::vector<RingMember> members(disks);
  for (uint32_t i = 0; i < disks; ++i) members[i] = {std::to_string(i), std::to_string(i)};
  const Layout layout =
      Layout::plan(members, 0, data_shards, static_cast<uint32_t>(config.parity_shards)).value();

  const double bytes_a_round = std::ceil(bytes_in(needs, config.round()));
  const double unit = config.unit_kb > 0 ? static_cast<double>(config.unit_bytes()) : bytes_a_round;
  const double laps = std::ceil(kLapsPerCycle * bytes_a_round / unit);
  const Booking booking{.slot = {disks, 0},
                        .unit_bytes = static_cast<uint32_t>(unit),
                        .headroom = config.headroom ? layout.headroom() : 0};
  double streams =
      static_cast<double>(Ledger(config, needs.drive_speed).outlook(booking).capacity) * disks *
      std::floor(kLapsPerCycle / laps);
  // The slots of ports that nothing is plugged into go unused.
  if (config.link_slots) streams *= static_cast<double>(disks) / std::bit_ceil(disks);

  const double link = config.link_mb_per_s > 0
                          ? config.link_mb_per_s * 8 * (1 << 20) * (1 - config.contingency)
                          : kNetworkNodeBitsPerSecond;
  const double nodes = std::ceil(streams / std::max(std::floor(link / needs.bit_rate), 1.0));
  const double lead = std::ceil(bytes_in(needs, kSegment) / unit) + data_shards + 1;
  // Equation 1: the one free slot may have just passed the first disk.
  const Duration wait = config.round() * disks * (laps < kLapsPerCycle ? kLapsPerCycle : 1);
  const double rounds = lead * kLapsPerCycle / laps + spare_rounds(config, layout);
  return {.disks = disks,
          .network_nodes = config.link_slots ? disks : static_cast<uint32_t>(std::max(nodes, 2.0)),
          .streams = static_cast<uint32_t>(std::min(streams, 1e9)),
          .longest_wait = wait,
          .start_up = wait + from_seconds(rounds * seconds(config.round()))};
}

uint32_t replicated_titles(const Needs& needs, uint32_t clusters) {
  if (clusters == 1 || !needs.base.replicate) return 0;
  const double quota = std::ceil(needs.base.replica_share * needs.titles / clusters);
  return static_cast<uint32_t>(std::min<double>(quota, needs.titles));
}

// Of each cluster: its part of all, or else all who want the titles that only the hottest has.
double streams_needed(const Needs& needs, const std::vector<double>& shares, uint32_t clusters) {
  const double streams = streams_wanted(needs);
  if (clusters == 1) return streams;
  double hottest = 0;
  for (size_t rank = replicated_titles(needs, clusters); rank < shares.size(); rank += clusters)
    hottest += shares[rank];
  const double mean = streams * hottest;
  return std::max(streams * (1 + kLossToRouting) / clusters,
                  mean + kDeviations * std::sqrt(mean * (1 - hottest)));
}

double share_of_space(const Needs& needs, uint32_t clusters, uint32_t disks) {
  const double own = std::ceil(static_cast<double>(needs.titles) / clusters);
  const double titles = std::min<double>(own + replicated_titles(needs, clusters), needs.titles);
  const double levels =
      needs.base.zoning ? 1 : 1 + tree_share(needs);  // Scan levels have zones of their own.
  return titles * bytes_in(needs, needs.title_length) * levels * shards_per_unit(needs.base) /
         static_cast<double>(disks * needs.drive_bytes);
}

std::vector<double> zipf_shares(const Needs& needs) {
  std::vector<double> shares(needs.titles);
  double sum = 0;
  for (uint32_t i = 0; i < needs.titles; ++i) sum += shares[i] = std::pow(i + 1, needs.theta - 1);
  for (double& share : shares) share /= sum;
  return shares;
}

}  // namespace

void Needs::take_drive(const DriveModel& drive) {
  drive_speed = placed_speed(base, drive, drive.capacity_bytes);
  drive_bytes = LogicalZones(base, &drive, drive.capacity_bytes).all().front().size;
}

Result<Sizing> size_server(const Needs& needs) {
  // With R disks lost, a file manager must still find a majority.
  const auto fewest = static_cast<uint32_t>(std::max(
      needs.base.data_shards + needs.base.parity_shards, 2 * needs.base.parity_shards + 1));
  std::vector<Sizing> sizes;
  for (uint32_t disks = fewest; disks <= kMostDisksInACluster; ++disks) {
    Sizing size = cluster_of(needs, disks);
    if (size.start_up <= needs.start_up) {
      sizes.push_back(std::move(size));
    } else if (sizes.empty()) {
      return fail(Cause::INVALID, fmt::format("even a cluster of {} disks can take {} s to start a "
                                              "viewer; allow more, or shorten round_ms",
                                              disks, seconds(size.start_up)));
    } else {
      break;
    }
  }
  if (std::ranges::max(sizes, {}, &Sizing::streams).streams == 0)
    return fail(Cause::INVALID, "the drive or its link cannot carry one stream of that bit rate");

  const std::vector<double> shares = zipf_shares(needs);
  std::optional<Sizing> best;
  for (uint32_t clusters = 1; clusters <= kMostClusters; ++clusters) {
    if (best && clusters * fewest >= best->clusters * best->disks) break;
    const double needed = streams_needed(needs, shares, clusters);
    const auto enough = std::ranges::find_if(sizes, [&](const Sizing& size) {
      return size.streams >= needed && share_of_space(needs, clusters, size.disks) <= kMostFull;
    });
    if (enough == sizes.end() || (best && clusters * enough->disks >= best->clusters * best->disks))
      continue;
    best = *enough;
    best->clusters = clusters;
  }
  if (!best) {
    return fail(
        Cause::INVALID,
        fmt::format("no number of clusters of up to {} disks has the streams and the space; "
                    "allow a longer start-up, or set a higher replica_share",
                    sizes.back().disks));
  }
  best->replicated_titles = replicated_titles(needs, best->clusters);
  best->share_of_space = share_of_space(needs, best->clusters, best->disks);
  const double disks = static_cast<double>(best->clusters) * best->disks;
  const CycleLoad load{needs.recordings * shards_per_unit(needs.base) / disks,
                       needs.viewers / disks, needs.scan_share, needs.bit_rate / 8,
                       tree_share(needs)};
  best->cycle = cycle_time(needs.drive_speed, load, needs.base.contingency);
  best->buffer_bytes = buffer_bytes(load, needs.base.round());
  best->config = needs.base;
  best->config.nodes = uniform_nodes(best->clusters, best->network_nodes, best->disks);
  return *best;
}

}  // namespace nadcast
