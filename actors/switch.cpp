#include "actors/switch.hpp"

#include <bit>

namespace nadcast {

Switch::Switch(const CommonSettings& settings, const Topology& topology)
    : round_(settings.round()), slots_per_round_(static_cast<int64_t>(settings.slots_per_round())) {
  uint32_t inputs = 0;
  uint32_t outputs = 0;
  for (const NodeConfig& node : topology.nodes) {
    if (node.role == NodeRole::kNetwork) outputs_[node.name] = outputs++;
    const auto disks = static_cast<uint32_t>(node.disks.size());
    for (uint32_t turn = 0; turn < disks; ++turn)
      inputs_[node.disks[turn].name] = {inputs, turn, disks};
    inputs += disks > 0 ? 1 : 0;
    most_disks_ = std::max(most_disks_, disks);
  }
  ports_ = std::bit_ceil(std::max(inputs, outputs));
}

const Switch::Input* Switch::input_of(const std::string& disk) const {
  const auto found = inputs_.find(disk);
  return found == inputs_.end() ? nullptr : &found->second;
}

const uint32_t* Switch::output_of(const std::string& network_node) const {
  const auto found = outputs_.find(network_node);
  return found == outputs_.end() ? nullptr : &found->second;
}

int64_t Switch::next_slot(const Input& input, uint32_t output, int64_t from) const {
  const int64_t period = int64_t{ports_} * input.disks;
  const int64_t phase = int64_t{input.turn} * ports_ + (output + ports_ - input.port) % ports_;
  return from + ((phase - from) % period + period) % period;
}

ClusterTime Switch::start_of(int64_t slot) const {
  return ClusterTime(slot / slots_per_round_ * round_ +
                     slot % slots_per_round_ * round_ / slots_per_round_);
}

int64_t Switch::first_slot_after(ClusterTime time) const {
  const Duration since = time.time_since_epoch();
  return since / round_ * slots_per_round_ + since % round_ * slots_per_round_ / round_ + 1;
}

}  // namespace nadcast
