#include "lab/reproduce/sarhan_das/ideal_dic.hpp"

#include <random>
#include <utility>

namespace nadcast::reproduce::sarhan_das {
namespace {

constexpr double kHourS = 3600;

double run_once(const IdealSystem& system, const Sampling& sampling, std::mt19937_64& random) {
  const std::vector<double> rates = system.video_rates();
  std::discrete_distribution<int> video(rates.begin(), rates.end());
  std::exponential_distribution<double> gap_s(system.arrival_rate);
  IdealDic dic(system);
  double arrival_s = gap_s(random);
  const auto run_until = [&](double hours) {
    for (; arrival_s < hours * kHourS; arrival_s += gap_s(random)) {
      dic.advance_to(arrival_s);
      dic.request(video(random));
    }
    dic.advance_to(hours * kHourS);
    return dic.cached_stream_s();
  };
  const double in_warmup = run_until(sampling.warmup_hours);
  const double in_all = run_until(sampling.warmup_hours + sampling.hours);
  return (in_all - in_warmup) / (sampling.hours * kHourS);
}

}  // namespace

IdealDic::IdealDic(const IdealSystem& system) : system_(system), last_start_s_(system.videos) {}

void IdealDic::advance_to(double time_s) {
  while (!streams_.empty() && streams_.front().start_s + system_.video_s <= time_s) {
    pass_time(streams_.front().start_s + system_.video_s);
    remove_interval(streams_.front().interval_s);
    streams_.pop_front();
  }
  pass_time(time_s);
}

bool IdealDic::request(int video) {
  std::optional<double>& last_start_s = last_start_s_.at(video);
  Stream& stream = streams_.emplace_back(now_s_);
  if (last_start_s && now_s_ - *last_start_s < system_.video_s) {
    stream.interval_s = now_s_ - *last_start_s;
    uncached_.insert(*stream.interval_s);
    keep_shortest();
  }
  if (std::cmp_greater(disk_streams(), system_.disks * system_.disk_streams)) {
    remove_interval(stream.interval_s);
    streams_.pop_back();
    return false;
  }
  last_start_s = now_s_;
  return true;
}

void IdealDic::remove_interval(std::optional<double> interval_s) {
  if (!interval_s) return;
  if (const auto found = uncached_.find(*interval_s); found != uncached_.end()) {
    uncached_.erase(found);
  } else {
    cached_.erase(cached_.find(*interval_s));
    used_s_ -= *interval_s;
  }
  keep_shortest();
}

// Perfect victimization, and its reverse when room comes free.
void IdealDic::keep_shortest() {
  while (!uncached_.empty()) {
    const double shortest_s = *uncached_.begin();
    if (used_s_ + shortest_s <= system_.cache_s()) {
      used_s_ += shortest_s;
      cached_.insert(uncached_.extract(uncached_.begin()));
    } else if (!cached_.empty() && shortest_s < *cached_.rbegin()) {
      used_s_ -= *cached_.rbegin();
      uncached_.insert(cached_.extract(std::prev(cached_.end())));
    } else {
      break;
    }
  }
}

void IdealDic::pass_time(double time_s) {
  cached_stream_s_ += static_cast<double>(cached_.size()) * (time_s - now_s_);
  now_s_ = time_s;
}

Estimate simulate_ideal_dic(const IdealSystem& system, const Sampling& sampling) {
  std::mt19937_64 random(sampling.seed);
  std::vector<double> means(kIdealRuns);
  for (double& mean : means) mean = run_once(system, sampling, random);
  return mean_of(means);
}

}  // namespace nadcast::reproduce::sarhan_das
