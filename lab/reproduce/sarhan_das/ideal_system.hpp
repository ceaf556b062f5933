// The server of Sarhan and Das's section 6, which the analytic model and the ideal DIC both take.
#pragma once

#include <cmath>
#include <vector>

namespace nadcast::reproduce::sarhan_das {

struct IdealSystem {
  int disks = 120;              // N_d
  double cache_mb = 30;         // S, on each disk
  int videos = 480;             // N_v
  double arrival_rate = 0.435;  // λ, in requests a second
  double theta = 0;
  int disk_streams = 10;
  double video_mb_per_s = 0.375;  // r
  double video_s = 5400;          // D

  // The playing time that all the caches hold together.
  double cache_s() const { return disks * cache_mb / video_mb_per_s; }

  // λ_j for each video: the jth is asked for in proportion to 1 / j^(1 − θ).
  std::vector<double> video_rates() const {
    std::vector<double> rates(videos);
    double total = 0;
    for (int j = 1; j <= videos; ++j) total += rates[j - 1] = std::pow(j, theta - 1);
    for (double& rate : rates) rate *= arrival_rate / total;
    return rates;
  }
};

}  // namespace nadcast::reproduce::sarhan_das
