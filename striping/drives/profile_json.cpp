// A profile as `nadcast profile` writes it and a disk reads it.
#include <fmt/format.h>

#include "config/json_input.hpp"
#include "config/settings.hpp"
#include "striping/drives/profiler.hpp"

namespace nadcast {
namespace {

constexpr int kVersion = 1;
constexpr double kMostBytes = 1e18;

double in_ms(Duration time) {
  return static_cast<double>(time.count()) / 1000;
}

double number(const Json& object, const char* key, double least, double most) {
  if (!object.is_object() || !object.contains(key)) reject("\"{}\" is missing", key);
  return number_in(object[key], {least, most}, key, "");
}

Duration time(const Json& object, const char* key, double least_ms = 0) {
  return from_seconds(number(object, key, least_ms, 10'000) / 1000);
}

uint64_t bytes(const Json& object, const char* key, double least = 1, double most = kMostBytes) {
  return static_cast<uint64_t>(number(object, key, least, most));
}

DriveModel parse_geometry(const Json& geometry) {
  DriveModel drive{.shortest_seek = time(geometry, "cylinder_switch_ms"),
                   .mean_seek = time(geometry, "mean_seek_ms"),
                   .longest_seek = time(geometry, "longest_seek_ms"),
                   .heads = static_cast<uint32_t>(number(geometry, "heads", 1, 1000)),
                   .rotation = time(geometry, "rotation_ms", 0.1),
                   .head_switch = time(geometry, "head_switch_ms")};
  // Outside this, Lee and Katz's curve would fall as the distance grows.
  const Duration span = drive.longest_seek - drive.shortest_seek;
  if (const Duration rise = drive.mean_seek - drive.shortest_seek;
      rise < span / 5 || rise > span * 7 / 10)
    reject(
        R"("mean_seek_ms" must lie from 0.2 to 0.7 of the way from "cylinder_switch_ms" to "longest_seek_ms")");
  for (const Json& zone : geometry.value("zones", Json::array())) {
    const double begin = drive.zones.empty() ? 0 : static_cast<double>(drive.zones.back().end);
    drive.zones.push_back({bytes(zone, "end", begin + 1),
                           static_cast<uint32_t>(bytes(zone, "track_bytes", 4096, 1e8)),
                           bytes(zone, "bytes_per_s", 1000)});
  }
  if (drive.zones.empty()) reject("\"zones\" must list at least one");
  for (const Json& region : geometry.value("slow_regions", Json::array()))
    drive.slow_regions.push_back({bytes(region, "offset", 0), bytes(region, "size")});
  std::ranges::sort(drive.slow_regions, {}, &Extent::offset);
  drive.complete_from_geometry();
  return drive;
}

}  // namespace

std::string to_json(const Profile& profile) {
  const DriveModel& drive = profile.drive;
  Json json{{"version", kVersion},
            {"size_bytes", drive.capacity_bytes},
            {"latency_ms", in_ms(profile.latency)},
            {"bytes_per_s", profile.bytes_per_second},
            {"geometry", nullptr}};
  if (drive.zones.empty()) return json.dump(2) + '\n';
  Json& geometry = json["geometry"] = {{"rotation_ms", in_ms(drive.rotation)},
                                       {"head_switch_ms", in_ms(drive.head_switch)},
                                       {"cylinder_switch_ms", in_ms(drive.shortest_seek)},
                                       {"mean_seek_ms", in_ms(drive.mean_seek)},
                                       {"longest_seek_ms", in_ms(drive.longest_seek)},
                                       {"heads", drive.heads},
                                       {"cylinders", drive.cylinders},
                                       {"slow_regions", Json::array()}};
  for (const Extent region : drive.slow_regions)
    geometry["slow_regions"].push_back({{"offset", region.offset}, {"size", region.size}});
  for (const auto& [end, track_bytes, rate] : drive.zones)
    geometry["zones"].push_back(
        {{"end", end}, {"track_bytes", track_bytes}, {"bytes_per_s", rate}});
  for (const auto [cylinders, took] : profile.seek_curve)
    geometry["seek_curve"].push_back({{"cylinders", cylinders}, {"ms", in_ms(took)}});
  return json.dump(2) + '\n';
}

Result<Profile> parse_profile(std::string_view text) try {
  const Json json = parse_json(text);
  number(json, "version", kVersion, kVersion);
  Profile profile{time(json, "latency_ms"), bytes(json, "bytes_per_s", 1000)};
  if (!json.value("geometry", Json()).is_null()) profile.drive = parse_geometry(json["geometry"]);
  profile.drive.capacity_bytes = bytes(json, "size_bytes");
  if (const auto& zones = profile.drive.zones;
      !zones.empty() && zones.back().end != profile.drive.capacity_bytes)
    reject(R"(the last zone's "end" must be "size_bytes")");
  return profile;
} catch (const std::exception& error) {
  return fail(Cause::INVALID, error.what());
}

}  // namespace nadcast
