#include "striping/drives/drive_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace nadcast {
namespace {

// Sarhan and Das, Tables 1 and 2. They give no single-cylinder seek; 1 ms is an assumption.
DriveModel atlas3() {
  return {.name = "atlas3",
          .capacity_bytes = 9'100'000'000,
          .cylinders = 8057,
          .shortest_seek = 1000us,
          .mean_seek = 7778us,
          .longest_seek = 15360us,
          .rotation_wait = 2431us,
          .bytes_per_second = 4'217'000,
          .track_bytes = 112'945};
}

// Curcio and others, Table 3.
DriveModel st43400n() {
  return {.name = "st43400n",
          .capacity_bytes = 512ULL * 99 * 21 * 2627,
          .cylinders = 2627,
          .shortest_seek = 1700us,
          .mean_seek = 11000us,
          .longest_seek = 22500us,
          .rotation_wait = 5550us,
          .bytes_per_second = 4'600'000,
          .track_bytes = 512 * 99};
}

// Cho and Shin, Table 1: a storage node's disks as one, at their effective rate with seeks
// included.
DriveModel array20() {
  return {.name = "array20",
          .capacity_bytes = 100'000'000'000,
          .cylinders = 1,
          .bytes_per_second = 20 << 20,
          .track_bytes = 256 << 10};
}

Duration time_for_a_cylinder(const DriveModel& drive) {
  return drive.heads * drive.rotation + (drive.heads - 1) * drive.head_switch + drive.shortest_seek;
}

void add_zone(DriveModel& drive, uint64_t cylinders, uint32_t track_bytes) {
  const uint64_t cylinder_bytes = uint64_t{track_bytes} * drive.heads;
  const uint64_t begin = drive.zones.empty() ? 0 : drive.zones.back().end;
  drive.zones.push_back({begin + cylinders * cylinder_bytes, track_bytes,
                         cylinder_bytes * 1'000'000 / time_for_a_cylinder(drive).count()});
}

// Rangaswami and others, Table II. The mean and the longest seek are assumptions.
DriveModel st39102lw() {
  DriveModel drive{.name = "st39102lw",
                   .shortest_seek = 1110us,
                   .mean_seek = 5400us,
                   .longest_seek = 12200us,
                   .heads = 12,
                   .rotation = 5973us,
                   .head_switch = 887us};
  constexpr std::array kLastCylinders{847,  1644, 2393, 3097, 3758, 4380,
                                      4965, 5515, 6031, 6517, 6960};
  constexpr std::array kSectors{254, 245, 238, 227, 217, 209, 201, 189, 181, 174, 167};
  for (size_t zone = 0; zone < kSectors.size(); ++zone)
    add_zone(drive, kLastCylinders.at(zone) - (zone == 0 ? -1 : kLastCylinders.at(zone - 1)),
             512 * kSectors.at(zone));
  drive.complete_from_geometry();
  return drive;
}

// Typical of 20 TB drives with ten platters at 7,200 turns a minute, and no one product.
DriveModel hdd20tb() {
  DriveModel drive{.name = "hdd20tb",
                   .shortest_seek = 800us,
                   .mean_seek = 8000us,
                   .longest_seek = 17000us,
                   .heads = 20,
                   .rotation = 8333us,
                   .head_switch = 500us};
  for (uint32_t zone = 0; zone < 16; ++zone) add_zone(drive, 34'200, 4096 * (612 - 22 * zone));
  drive.complete_from_geometry();
  return drive;
}

struct Position {
  int64_t cylinder = 0;
  int64_t head = 0;
  Duration passed{};  // When one long read from offset 0 would come here.
};

// Tracks are skewed by the time that the switch to them takes, so that such a read loses no turn.
Position position_of(const DriveModel& drive, uint64_t offset) {
  Position position;
  uint64_t begin = 0;
  const DriveModel::Zone& own = drive.zone_of(offset);
  for (const DriveModel::Zone* zone = drive.zones.data(); zone != &own; ++zone)
    position.cylinder += static_cast<int64_t>((zone->end - std::exchange(begin, zone->end)) /
                                              zone->track_bytes / drive.heads);
  const auto track = static_cast<int64_t>((offset - begin) / own.track_bytes);
  position.cylinder += track / drive.heads;
  position.head = track % drive.heads;
  position.passed =
      position.cylinder * time_for_a_cylinder(drive) +
      position.head * (drive.rotation + drive.head_switch) +
      drive.rotation * static_cast<int64_t>((offset - begin) % own.track_bytes) / own.track_bytes;
  return position;
}

Duration delay_in_slow_regions(const DriveModel& drive, Extent read) {
  Duration delay{};
  for (const Extent region : drive.slow_regions) {
    const uint64_t begin = std::max(region.offset, read.offset);
    const uint64_t end = std::min(region.end(), read.end());
    if (begin < end)
      delay += 2 * drive.rotation *
               static_cast<int64_t>((end - begin - 1) / drive.zone_of(begin).track_bytes + 1);
  }
  return delay;
}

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

uint32_t DriveModel::cylinder_of(uint64_t offset) const {
  return static_cast<uint32_t>(zones.empty() ? offset * cylinders / capacity_bytes
                                             : position_of(*this, offset).cylinder);
}

const DriveModel::Zone& DriveModel::zone_of(uint64_t offset) const {
  return *std::ranges::upper_bound(zones.begin(), zones.end() - 1, offset, {}, &Zone::end);
}

Duration DriveModel::service_time(uint64_t head_offset, uint64_t offset, uint64_t bytes,
                                  Time start) const {
  const auto distance =
      static_cast<uint32_t>(std::abs(int64_t{cylinder_of(offset)} - cylinder_of(head_offset)));
  if (zones.empty())
    return DeviceSpeed{seek_time(distance) + rotation_wait, bytes_per_second}.time_to_read(bytes);
  const Position first = position_of(*this, offset);
  const bool switches = distance == 0 && first.head != position_of(*this, head_offset).head;
  const Duration move = switches ? head_switch : seek_time(distance);
  const Duration wait =
      ((first.passed - start.time_since_epoch() - move) % rotation + rotation) % rotation;
  return move + wait + position_of(*this, offset + bytes).passed - first.passed +
         delay_in_slow_regions(*this, {offset, bytes});
}

void DriveModel::complete_from_geometry() {
  capacity_bytes = zones.back().end;
  cylinders = std::max(cylinder_of(capacity_bytes), 3U);
  rotation_wait = rotation;
  const Zone& slowest = *std::ranges::min_element(zones, {}, &Zone::bytes_per_second);
  bytes_per_second = slowest.bytes_per_second;
  track_bytes = slowest.track_bytes;
}

Result<const DriveModel*> find_drive_model(std::string_view device) {
  static const std::array kModels{atlas3(), st43400n(), st39102lw(), hdd20tb(), array20()};
  if (device == "native") return nullptr;
  std::string names = "native";
  for (const DriveModel& model : kModels) {
    if (device == model.name) return &model;
    names += fmt::format("{}{}", &model == &kModels.back() ? " or " : ", ", model.name);
  }
  return fail(Cause::INVALID, fmt::format("\"device\" must be {}, not \"{}\"", names, device));
}

}  // namespace nadcast
