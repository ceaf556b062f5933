#include "striping/drive_model.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>

namespace nadcast {
namespace {

// Sarhan and Das, Tables 1 and 2. They give no single-cylinder seek; 1 ms is an assumption.
constexpr DriveModel kAtlas3{.name = "atlas3",
                             .capacity_bytes = 9'100'000'000,
                             .cylinders = 8057,
                             .shortest_seek = 1000us,
                             .mean_seek = 7778us,
                             .longest_seek = 15360us,
                             .rotation_wait = 2431us,
                             .bytes_per_second = 4'217'000,
                             .track_bytes = 112'945};

// Curcio and others, Table 3.
constexpr DriveModel kSt43400n{.name = "st43400n",
                               .capacity_bytes = 512ULL * 99 * 21 * 2627,
                               .cylinders = 2627,
                               .shortest_seek = 1700us,
                               .mean_seek = 11000us,
                               .longest_seek = 22500us,
                               .rotation_wait = 5550us,
                               .bytes_per_second = 4'600'000,
                               .track_bytes = 512 * 99};

// Cho and Shin, Table 1: a storage node's disks as one, at their effective rate with seeks
// included.
constexpr DriveModel kArray20{.name = "array20",
                              .capacity_bytes = 100'000'000'000,
                              .cylinders = 1,
                              .bytes_per_second = 20 << 20,
                              .track_bytes = 256 << 10};

constexpr std::array kModels{&kAtlas3, &kSt43400n, &kArray20};

}  // namespace

Duration DriveModel::seek_time(uint32_t distance) const {
  if (distance == 0) return 0us;
  // Between two random cylinders, the mean of √x is 8/15 and that of x is 1/3.
  const auto range = longest_seek - shortest_seek;
  const auto root_weight = 5.0 * (mean_seek - shortest_seek - range / 3.0);
  const double x = (distance - 1.0) / (cylinders - 2.0);
  return std::chrono::round<Duration>(shortest_seek + root_weight * std::sqrt(x) +
                                      (range - root_weight) * x);
}

Duration DriveModel::service_time(uint64_t head_offset, uint64_t offset, uint64_t bytes) const {
  const auto cylinder = [&](uint64_t at) {
    return static_cast<int64_t>(at * cylinders / capacity_bytes);
  };
  const auto distance = static_cast<uint32_t>(std::abs(cylinder(offset) - cylinder(head_offset)));
  return DeviceSpeed{seek_time(distance) + rotation_wait, bytes_per_second}.time_to_read(bytes);
}

Result<const DriveModel*> find_drive_model(std::string_view device) {
  if (device == "native") return nullptr;
  std::string names = "native";
  for (const DriveModel* model : kModels) {
    if (device == model->name) return model;
    names += fmt::format("{}{}", model == kModels.back() ? " or " : ", ", model->name);
  }
  return fail(Cause::INVALID, fmt::format("\"device\" must be {}, not \"{}\"", names, device));
}

}  // namespace nadcast
