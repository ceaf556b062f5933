#include "actors/sim/omega_network.hpp"

#include <bit>

namespace nadcast {
namespace {

// Nodes' clocks agree only to within a message's delay. The switch's buffers absorb that much.
constexpr Duration kBuffered = 500us;
constexpr Duration kLongestQueue = 10s;

}  // namespace

OmegaNetwork::OmegaNetwork(const CommonSettings& settings, const Topology& topology)
    : switch_(settings, topology),
      bytes_per_second_(settings.link_mb_per_s * (1 << 20)),
      stages_(std::countr_zero(switch_.ports())),
      free_at_(size_t{stages_ + 1} * switch_.ports()),
      output_free_at_(switch_.ports()) {}

std::optional<Duration> OmegaNetwork::carry(const std::string& disk,
                                            const std::string& network_node, uint64_t bytes,
                                            Time now) {
  const uint32_t ports = switch_.ports();
  const uint32_t input = switch_.input_of(disk)->port;
  const uint32_t output = *switch_.output_of(network_node);
  // Each stage shuffles the address left, and sets its last bit to the output's next (Lawrie).
  const auto link = [&](uint32_t stage) -> Time& {
    return free_at_[stage * ports + ((input << stage | output >> (stages_ - stage)) & (ports - 1))];
  };

  const Time start = std::max(now, link(0));
  const Time arrives_from = std::max(start, output_free_at_[output] - kBuffered);
  if (arrives_from - now > kLongestQueue) return std::nullopt;

  const Duration length(static_cast<int64_t>(static_cast<double>(bytes) * 1e6 / bytes_per_second_));
  bool is_taken = false;
  for (uint32_t stage = 0; stage <= stages_; ++stage) {
    is_taken |= link(stage) > start + kBuffered;
    link(stage) = std::max(link(stage), start + length);
  }
  conflicts_ += is_taken ? 1 : 0;
  output_free_at_[output] = arrives_from + length;
  return output_free_at_[output] - now;
}

}  // namespace nadcast
