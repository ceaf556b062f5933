#include "lab/reproduce/sarhan_das/server.hpp"

#include <fmt/core.h>

#include <map>

namespace nadcast::reproduce::sarhan_das {
namespace {

// Requests a second. Section 5.3 picks them so that about a tenth of the requests defect at 30 MB,
// but gives only the one for 120 disks of 10 streams. The others are inputs chosen by that rule,
// and Figures 6 and 13 show how well they keep to it.
const std::map<int, double> kRateByDisks{{30, 0.087}, {60, 0.19}, {120, 0.435}, {240, 1.0}};
const std::map<int, double> kRateByDiskStreams{{10, 0.435}, {15, 0.78}, {20, 1.18}};

}  // namespace

Server Server::of_size(int disks) {
  return {.disks = disks, .videos = 4 * disks, .arrival_rate = kRateByDisks.at(disks)};
}

Server Server::of_speed(int disk_streams) {
  return {.arrival_rate = kRateByDiskStreams.at(disk_streams), .disk_streams = disk_streams};
}

Point Server::point(const Sampling& sampling) const {
  Point point{.scenario = "sarhan-das", .seed = sampling.seed, .cost = disks * arrival_rate};
  const auto set = [&](const char* key, const auto& value) {
    point.settings[key] = fmt::format("{}", value);
  };
  set("hours", sampling.hours);
  set("warmup_hours", sampling.warmup_hours);
  set("disks", disks);
  set("videos", videos);
  set("cache_mb", cache_mb);
  set("arrival_rate", arrival_rate);

  // Spelling out a default would override what cache_mb=0 or another policy makes of it.
  const auto set_if_changed = [&](const char* key, auto field) {
    if (this->*field != Server{}.*field) set(key, this->*field);
  };
  set_if_changed("theta", &Server::theta);
  set_if_changed("max_wait_s", &Server::max_wait_s);
  set_if_changed("disk_streams", &Server::disk_streams);
  set_if_changed("request_check_ratio", &Server::request_check_ratio);
  set_if_changed("delay_service_ratio", &Server::delay_service_ratio);
  set_if_changed("mos", &Server::mos);
  set_if_changed("policy", &Server::policy);
  set_if_changed("first_disk", &Server::first_disk);
  set_if_changed("partitions", &Server::partitions);
  set_if_changed("full_disk_ends_round", &Server::full_disk_ends_round);
  // Without a cache there are no victims, so one run serves for every ratio.
  if (cache_mb > 0) set_if_changed("victimization_ratio", &Server::victimization_ratio);
  return point;
}

Estimate Meter::more_viewers(const Server& from, const Server& to) const {
  return percent_change(viewers(from), viewers(to));
}

Estimate Meter::shorter_wait(const Server& from, const Server& to) const {
  return -1 * percent_change(wait_s(from), wait_s(to));
}

}  // namespace nadcast::reproduce::sarhan_das
