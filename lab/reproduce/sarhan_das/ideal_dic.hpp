// Sarhan and Das, section 6.1: a simulation of the ideal DIC, against which the model is checked.
#pragma once

#include <deque>
#include <optional>
#include <set>
#include <vector>

#include "lab/reproduce/paper.hpp"
#include "lab/reproduce/sarhan_das/ideal_system.hpp"

namespace nadcast::reproduce::sarhan_das {

// All the caches are one, which at every moment holds the shortest intervals that fit. The disks
// are one too, and carry the other streams. As in the model, there is no batching and no catchup.
class IdealDic {
 public:
  explicit IdealDic(const IdealSystem& system);

  // Ends the streams that have played out by then. Time only goes forward.
  void advance_to(double time_s);

  // Now. False if the request defects, which it does if the disks could not carry their part.
  bool request(int video);

  size_t cached_streams() const { return cached_.size(); }
  size_t disk_streams() const { return streams_.size() - cached_.size(); }

  // The integral of cached_streams() over the time so far.
  double cached_stream_s() const { return cached_stream_s_; }

 private:
  struct Stream {
    double start_s = 0;
    std::optional<double> interval_s;  // Behind the preceding stream, if there was one.
  };

  void remove_interval(std::optional<double> interval_s);
  void keep_shortest();
  void pass_time(double time_s);

  IdealSystem system_;
  double now_s_ = 0;
  std::deque<Stream> streams_;  // Oldest first.
  std::vector<std::optional<double>> last_start_s_;
  std::multiset<double> cached_;
  std::multiset<double> uncached_;
  double used_s_ = 0;
  double cached_stream_s_ = 0;
};

// The mean number of cached streams under Poisson arrivals, from kIdealRuns independent runs.
constexpr int kIdealRuns = 10;
Estimate simulate_ideal_dic(const IdealSystem& system, const Sampling& sampling);

}  // namespace nadcast::reproduce::sarhan_das
