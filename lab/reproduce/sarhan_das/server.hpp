// The servers that Sarhan and Das simulate, as points of the scenario `sarhan-das`.
#pragma once

#include <array>
#include <string>

#include "lab/reproduce/paper.hpp"

namespace nadcast::reproduce::sarhan_das {

inline constexpr std::array kDiskCounts{30, 60, 120, 240};

// The victimization ratio of Figures 7 and 18.
constexpr double kEagerVictimization = 0.99;

// The defaults are Table 3's.
struct Server {
  int disks = 120;
  int videos = 480;
  double cache_mb = 30;
  double arrival_rate = 0.435;
  double theta = 0;
  double max_wait_s = 180;
  int disk_streams = 10;
  double victimization_ratio = 0.7;
  double request_check_ratio = 0.5;
  double delay_service_ratio = 0.1;
  std::string mos = "fcfs";
  std::string policy = "paper";
  std::string first_disk = "modulo";
  int partitions = 1;
  bool full_disk_ends_round = false;

  // With four videos a disk, and the arrival rate for that size, which must be in kDiskCounts.
  static Server of_size(int disks);

  // With the arrival rate for disks of that speed: 10, 15 or 20 streams.
  static Server of_speed(int disk_streams);

  template <class Field, class Value>
  Server with(Field Server::* field, Value value) const {
    Server changed = *this;
    changed.*field = value;
    return changed;
  }

  Server caching_off() const { return with(&Server::cache_mb, 0); }
  Point point(const Sampling& sampling) const;
};

// What the figures measure on a server.
class Meter {
 public:
  explicit Meter(const Bench& bench) : bench_(bench) {}

  Estimate viewers(const Server& server) const { return read(server, "concurrent_viewers"); }
  Estimate wait_s(const Server& server) const { return read(server, "mean_wait_s"); }
  Estimate defection_percent(const Server& server) const { return 100 * read(server, "defection"); }
  Estimate streams(const Server& server) const { return read(server, "streams"); }
  Estimate cached_streams(const Server& server) const { return read(server, "cached_streams"); }

  // In percent, and positive where `to` is the better.
  Estimate more_viewers(const Server& from, const Server& to) const;
  Estimate shorter_wait(const Server& from, const Server& to) const;

  // The integrated policy's, in viewers.
  Estimate gain(const Server& server) const { return more_viewers(server.caching_off(), server); }

 private:
  Estimate read(const Server& server, const char* key) const {
    return bench_.measure(server.point(bench_.sampling), key);
  }

  const Bench& bench_;
};

}  // namespace nadcast::reproduce::sarhan_das
