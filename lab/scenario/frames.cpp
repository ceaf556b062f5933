#include "lab/scenario/frames.hpp"

#include <string_view>

#include "lab/scenario/random_stream.hpp"
#include "lab/synthetic_title.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kGop = "IBBBPBBPBBB";
constexpr double kFramesPerSecond = 30;

// The standard deviation of the logarithm of a frame's size. The paper gives none; ours is assumed.
double sigma_of(char kind) {
  return kind == 'P' ? 0.6 : 0.3;
}

}  // namespace

std::vector<uint32_t> draw_frame_bytes(double bit_rate, Duration step, size_t steps,
                                       uint64_t seed) {
  const double scale = bit_rate / 8 / kFramesPerSecond * kGop.size() / mean_size_of(kGop);

  RandomStream random(seed, 0);
  std::vector<uint32_t> bytes(steps, 1);  // None may be empty.
  for (size_t frame = 0;; ++frame) {
    const auto index =
        static_cast<size_t>(static_cast<double>(frame) / kFramesPerSecond / seconds(step));
    if (index >= steps) return bytes;
    const double mean = mean_size_of(kGop.substr(frame % kGop.size(), 1));
    const double sigma = sigma_of(kGop[frame % kGop.size()]);
    bytes[index] +=
        static_cast<uint32_t>(scale * mean * std::exp(sigma * (random.normal() - sigma / 2)));
  }
}

}  // namespace nadcast
