#include "media/frame_table.hpp"

namespace nadcast {
namespace {

void put_number(ByteBuffer& bytes, uint64_t number) {
  for (; number >= 0x80; number >>= 7) bytes.push_back(static_cast<uint8_t>(number | 0x80));
  bytes.push_back(static_cast<uint8_t>(number));
}

[[noreturn]] void refuse() {
  throw MediaError("its table of frames is damaged");
}

uint64_t take_number(ByteView& rest) {
  uint64_t number = 0;
  for (int shift = 0; shift < 64 && !rest.empty(); shift += 7) {
    const uint8_t byte = rest.front();
    rest = rest.subspan(1);
    number |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return number;
  }
  refuse();
}

}  // namespace

void FrameTableWriter::add_segment(std::span<const TabledFrame> frames) {
  put_number(bytes_, frames.size());
  for (const auto& [size, timing] : frames) {
    const bool differs = last_ == nullptr || *last_ != timing;
    put_number(bytes_, 2 * uint64_t{size} + (differs ? 1 : 0));
    if (!differs) continue;
    const auto [known, is_new] = numbers_.try_emplace(timing, numbers_.size());
    last_ = &known->first;
    put_number(bytes_, known->second);
    if (!is_new) continue;
    put_number(bytes_, timing.step);
    put_number(bytes_, 2 * uint64_t{timing.delay} + (timing.is_key ? 1 : 0));
  }
}

std::vector<std::vector<TabledFrame>> read_frame_table(ByteView bytes) {
  std::vector<std::vector<TabledFrame>> segments;
  std::vector<FrameTiming> timings;
  uint64_t current = 0;
  while (!bytes.empty()) {
    std::vector<TabledFrame>& frames = segments.emplace_back();
    for (uint64_t left = take_number(bytes); left > 0; --left) {
      const uint64_t size = take_number(bytes);
      if (size % 2 == 1) current = take_number(bytes);
      if (current > timings.size()) refuse();
      if (current == timings.size()) {
        const auto step = static_cast<uint32_t>(take_number(bytes));
        const uint64_t delay = take_number(bytes);
        timings.push_back({step, static_cast<uint32_t>(delay / 2), delay % 2 == 1});
      }
      frames.push_back({static_cast<uint32_t>(size / 2), timings[current]});
    }
  }
  return segments;
}

}  // namespace nadcast
