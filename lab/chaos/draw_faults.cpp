// The faults of each kind of weather.
#include "lab/chaos/draw.hpp"

namespace nadcast::chaos {
namespace {

using enum FaultKind;
using Targets = std::vector<std::string>;

class Storm {
 public:
  Storm(Dice& dice, const Config& cluster)
      : dice_(dice), cluster_(cluster), disks_(disks_of(cluster)) {
    for (const NodeConfig& node : cluster.nodes) nodes_.push_back(node.name);
  }

  std::vector<FaultStep> draw(Weather weather) && {
    switch (weather) {
      case Weather::kCalm:
        break;
      case Weather::kDisks:
        if (disks_.size() >= kLeastWideRing && dice_.chance(0.6)) return kill_neighbours();
        repeat(3, 7, [&] { strike_disks(1 + dice_.below(cluster_.parity_shards)); });
        break;
      case Weather::kControl:
        repeat(2, 5, [&] { strike_control(); });
        repeat(0, 3, [&] { strike_disks(1); });
        break;
      case Weather::kNetwork:
        repeat(3, 8, [&] { strike_network(); });
        repeat(0, 2, [&] { strike_control(); });
        repeat(0, 2, [&] { strike_disks(1); });
        break;
      case Weather::kPower:
        repeat(1, 4, [&] { cut_power(); });
        repeat(0, 2, [&] { strike_disks(1); });
        break;
      case Weather::kLinks:
        strike_links_mildly();
        repeat(0, 3, [&] { strike_disks(1 + dice_.below(cluster_.parity_shards)); });
        break;
      case Weather::kBeyond:
        if (disks_.size() > 4 * (cluster_.data_shards + cluster_.parity_shards) &&
            dice_.chance(0.7))
          return kill_far_apart();
        repeat(3, 7, [&] { strike_disks(1 + dice_.below(disks_.size())); });
        repeat(0, 2, [&] { strike_control(); });
        break;
    }
    std::ranges::stable_sort(steps_, {}, &FaultStep::at);
    return std::move(steps_);
  }

 private:
  void repeat(uint64_t least, uint64_t most, const Task& add) {
    for (uint64_t i = least + dice_.below(most - least + 1); i > 0; --i) add();
  }

  Duration some_time() { return time_in(dice_, 3s, kStorm - 2s); }

  void add(Fault fault, Duration at) {
    const Duration length = time_in(dice_, 100ms, one_of<Duration>(dice_, {1s, 6s, 20s, 35s}));
    if (is_lasting(fault.kind)) fault.lasts = std::min(length, kStorm - at);
    if (check_fault(fault, cluster_)) steps_.push_back({at, std::move(fault)});
  }

  void strike_disks(size_t count) {
    Fault fault{one_of(
        dice_, {kKill, kKill, kRestart, kFreeze, kFreeze, kSlow, kSlow, kIoErrors, kFull, kCorrupt,
                kCorrupt, kCorruptIndex, kCorruptIndex, kWipe, kPartition, kPartition})};
    fault.targets =
        some_of(dice_, disks_, destroys(fault) ? std::min(count, cluster_.parity_shards) : count);
    const Targets arrays = nodes_of(cluster_, NodeRole::kStorage);
    if (count == 2 && !arrays.empty() && dice_.chance(0.5)) fault.targets = {one_of(dice_, arrays)};
    fault.rate = one_of(dice_, {0.05, 0.5, 1.0});
    fault.delay = one_of<Duration>(dice_, {10ms, 60ms, 400ms, 3s});
    if (fault.kind == kPartition) {
      fault.one_way = dice_.chance(0.3);
      fault.peers = one_of<Targets>(
          dice_, {{}, {}, {"filemanager"}, {"net1"}, nodes_of(cluster_, NodeRole::kNetwork)});
    }
    add(std::move(fault), some_time());
  }

  // Kills R adjacent disks for so long that parity must be read at the rate of all their streams.
  std::vector<FaultStep> kill_neighbours() {
    const auto end = disks_.end() - static_cast<ptrdiff_t>(dice_.below(disks_.size() / 2));
    const Duration at = time_in(dice_, 8s, 15s);
    const Targets dead(end - static_cast<ptrdiff_t>(cluster_.parity_shards), end);
    return {{at, {.kind = kKill, .targets = dead, .lasts = kStorm - at}}};
  }

  // Kills R + 1 disks, so far apart that every stripe stays readable if R is 2 or more.
  std::vector<FaultStep> kill_far_apart() {
    Targets dead;
    for (size_t i = 0, count = cluster_.parity_shards + 1; i < count; ++i)
      dead.push_back(disks_[i * disks_.size() / count]);
    const Duration at = time_in(dice_, 0s, 10s);
    return {{at, {.kind = kKill, .targets = dead, .lasts = kStorm - at}}};
  }

  // What the promises are to bear: duplicates, and one delay after another, each within the limit.
  void strike_links_mildly() {
    for (Duration at = time_in(dice_, 0s, 10s); at < kStorm - 2s;) {
      Fault delay = fault_of_links(kDelay);
      const Duration longest = one_of<Duration>(dice_, {80ms, kLongestDelay, kLongestDelay});
      delay.jitter = one_of<Duration>(dice_, {0ms, 0ms, 5ms, longest / 2});
      delay.delay = longest - delay.jitter;
      delay.lasts = std::min(time_in(dice_, 2s, 60s), kStorm - at);
      if (check_fault(delay, cluster_)) steps_.push_back({at, delay});
      at += *delay.lasts + time_in(dice_, 1s, 10s);
    }
    repeat(0, 2, [&] { add(fault_of_links(kDuplicate), some_time()); });
  }

  Fault fault_of_links(FaultKind kind) {
    const Targets order = some_of(dice_, nodes_, nodes_.size());
    Fault fault{kind, some_of_the_first(order)};
    if (dice_.chance(0.3)) {
      fault.peers = {order.back()};
    } else if (kind != kPartition && dice_.chance(0.5)) {
      fault.targets = {std::string(kAllTargets)};
    }
    fault.one_way = dice_.chance(0.3);
    fault.rate = one_of(dice_, {0.02, 0.2, 0.6});
    fault.delay = one_of<Duration>(dice_, {0ms, 20ms, 300ms});
    fault.jitter = one_of<Duration>(dice_, {5ms, 100ms, 3s});
    return fault;
  }

  // Returns a prefix that has at least one node, and never the last.
  Targets some_of_the_first(const Targets& order) {
    return {order.begin(),
            order.begin() + 1 + static_cast<ptrdiff_t>(dice_.below(order.size() - 1))};
  }

  void strike_control() {
    const std::string manager = one_of(dice_, nodes_of(cluster_, NodeRole::kFileManager));
    Fault fault{one_of(dice_, {kKill, kKill, kRestart, kRestart, kFreeze, kPartition})};
    fault.targets =
        one_of<Targets>(dice_, {{manager},
                                {manager},
                                {manager, "gateway"},
                                {"gateway"},
                                {one_of(dice_, nodes_of(cluster_, NodeRole::kNetwork))}});
    add(std::move(fault), some_time());
  }

  void strike_network() {
    Fault fault{one_of(dice_, {kPartition, kPartition, kLoss, kLoss, kDelay, kDelay, kDuplicate,
                               kSkew, kTwin, kTwin})};
    if (strikes_links(fault.kind)) return add(fault_of_links(fault.kind), some_time());

    fault.targets = some_of_the_first(some_of(dice_, nodes_, nodes_.size()));
    if (fault.kind == kTwin) {
      fault.peers = std::exchange(fault.targets, {"filemanager"});
      std::erase(fault.peers, "filemanager");
    } else {
      fault.clock_rate = one_of(dice_, {0.5, 0.95, 1.001, 1.05, 2.0});
      fault.step = one_of<Duration>(dice_, {0s, 0s, 300ms, 5s});
    }
    add(std::move(fault), some_time());
  }

  // All nodes die at once, and come back together or one by one.
  void cut_power() {
    const Duration at = some_time();
    if (dice_.chance(0.6))
      return add({one_of(dice_, {kKill, kRestart}), {std::string(kAllTargets)}}, at);
    for (const std::string& node : nodes_) add({kKill, {node}}, at);
  }

  Dice& dice_;
  const Config& cluster_;
  Targets disks_;
  Targets nodes_;
  std::vector<FaultStep> steps_;
};

}  // namespace

std::vector<FaultStep> draw_faults(Dice& dice, Weather weather, const Config& cluster) {
  return Storm(dice, cluster).draw(weather);
}

}  // namespace nadcast::chaos
