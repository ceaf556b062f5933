#include "lab/scenario/frames.hpp"

#include <string_view>

#include "lab/scenario/random_stream.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kGop = "IBBBPBBPBBB";
constexpr double kFramesPerSecond = 30;

struct FrameKind {
  double mean;   // Relative to the other kinds'.
  double sigma;  // Of its logarithm.
};

// The paper gives no parameters. These are assumptions.
FrameKind kind_of(char letter) {
  if (letter == 'I') return {10, 0.3};
  return letter == 'P' ? FrameKind{3, 0.6} : FrameKind{1, 0.3};
}

}  // namespace

std::vector<uint32_t> draw_frame_bytes(double bit_rate, Duration step, size_t steps,
                                       uint64_t seed) {
  double gop_size = 0;
  for (const char letter : kGop) gop_size += kind_of(letter).mean;
  const double scale = bit_rate / 8 / kFramesPerSecond * kGop.size() / gop_size;

  RandomStream random(seed, 0);
  std::vector<uint32_t> bytes(steps, 1);  // None may be empty.
  for (size_t frame = 0;; ++frame) {
    const auto index =
        static_cast<size_t>(static_cast<double>(frame) / kFramesPerSecond / seconds(step));
    if (index >= steps) return bytes;
    const auto [mean, sigma] = kind_of(kGop[frame % kGop.size()]);
    bytes[index] +=
        static_cast<uint32_t>(scale * mean * std::exp(sigma * (random.normal() - sigma / 2)));
  }
}

}  // namespace nadcast
