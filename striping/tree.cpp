#include "striping/tree.hpp"

#include <cmath>

namespace nadcast {

// Where the trees' throughputs cross in `lab reproduce imp`: the first by Figure 6, as one disk has
// too few streams to measure so low a ratio, and the second as measured in Figure 5.
Tree tree_for(double write_read_ratio) {
  if (write_read_ratio < 0.05) return Tree::kTbt;
  return write_read_ratio < 0.75 ? Tree::kPtbt : Tree::kSeq;
}

std::vector<uint8_t> scan_levels_of(const TreeSettings& settings, std::optional<Tree> wished,
                                    double write_read_ratio) {
  Tree tree = wished.value_or(settings.tree);
  if (tree == Tree::kAuto) tree = tree_for(write_read_ratio);
  const auto height = static_cast<double>(settings.tree_height);
  double density = tree == Tree::kTbt ? 1 : tree == Tree::kPtbt ? 0.5 : 1 / height;
  if (!wished && settings.tree_density > 0) density = std::max(settings.tree_density, 1 / height);

  std::vector<uint8_t> levels;
  for (int nth = 1; std::round(nth / density) < height; ++nth)
    levels.push_back(static_cast<uint8_t>(1 + std::round(nth / density)));
  return levels;
}

}  // namespace nadcast
