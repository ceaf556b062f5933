#include "striping/source_choice.hpp"

#include <algorithm>
#include <numeric>

namespace nadcast {

MidPoint mid_point(const Neighbours& neighbours, ClusterTime start, ClusterTime deadline) {
  const auto& [previous, next] = neighbours;
  const ClusterTime own_middle = start + (deadline - start) / 2;
  const ClusterTime middle =
      next ? std::min(own_middle, previous + (*next - previous) / 2) : own_middle;
  return {middle - previous, deadline - (own_middle - middle)};
}

double workload_share(const CommonSettings& settings) {
  if (settings.source == ReadSource::kMix) return settings.source_alpha;
  return settings.source == ReadSource::kMot ? 0 : 1;
}

std::vector<uint8_t> choose_sources(std::span<const Candidate> candidates, uint32_t count,
                                    double alpha) {
  std::vector<uint8_t> chosen(candidates.size());
  std::iota(chosen.begin(), chosen.end(), 0);
  std::ranges::sort(chosen, std::greater(), [&](uint8_t index) {
    const auto& [bid, is_avoided, lot] = candidates[index];
    const double weight =
        bid ? (1 - alpha) * seconds(bid->place.gap) - alpha * seconds(bid->backlog) : 0;
    return std::tuple(!is_avoided, bid.has_value(), weight, lot);
  });
  chosen.resize(count);
  return chosen;
}

}  // namespace nadcast
