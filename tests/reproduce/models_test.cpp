#include <doctest/doctest.h>

#include "lab/reproduce/sarhan_das/analytic_model.hpp"
#include "lab/reproduce/sarhan_das/ideal_dic.hpp"

namespace nadcast::reproduce::sarhan_das {
namespace {

using doctest::Approx;

// The sum in equations 1 and 3, with its exponent.
double binomial_sum(int windows, double p) {
  double sum = 0;
  double ways = 1;
  for (int i = 1; i <= windows; ++i) {
    ways *= static_cast<double>(windows - i + 1) / i;
    sum += i * ways * std::pow(p, i) * std::pow(1 - p, windows - i);
  }
  return sum;
}

// Equations 1, 2, 3 and 7, term by term.
double by_the_letter(double arrivals, int windows, double f) {
  const auto p = [&](int k) {
    return std::pow(arrivals, k) / std::tgamma(k + 1) * std::exp(-arrivals);
  };
  double streams = binomial_sum(windows, p(2));
  for (int k = 2; k < 60; ++k) {
    double cached = 0;
    for (int j = 1; j < k; ++j) cached += f * std::pow(1 - f, j - 1) * (k - j);
    streams += cached * binomial_sum(windows, p(k));
  }
  return streams;
}

// 10 s of cache, videos of 100 s, and disks for `disk_streams`.
IdealSystem tiny(int disk_streams) {
  return {.disks = 1,
          .cache_mb = 10,
          .videos = 2,
          .disk_streams = disk_streams,
          .video_mb_per_s = 1,
          .video_s = 100};
}

bool request_at(IdealDic& dic, double time_s, int video) {
  dic.advance_to(time_s);
  return dic.request(video);
}

TEST_CASE("popularity falls as 1/j at θ = 0, and is even at θ = 1") {
  const std::vector<double> rates = IdealSystem{.videos = 3, .arrival_rate = 11}.video_rates();
  CHECK(rates[0] == Approx(6));
  CHECK(rates[2] == Approx(2));
  CHECK(IdealSystem{.videos = 4, .arrival_rate = 8, .theta = 1}.video_rates()[3] == Approx(2));
}

TEST_CASE("ten windows of one arrival each hold 10 (1/e + 1/2e) cached streams") {
  CHECK(cached_streams_of_video(0.1, 10, 100, 1) == Approx(15 / std::exp(1)));
}

TEST_CASE("the closed form equals the paper's sums") {
  for (const double served : {1.0, 0.9, 0.3}) {
    for (const double rate : {0.001, 0.05, 0.4}) {
      CHECK(cached_streams_of_video(rate, 30, 100, served) ==
            Approx(by_the_letter(30 * rate, 4, served)).scale(0));
    }
  }
}

TEST_CASE("only the mended equation 5 puts a rare video's mean interval at half the limit") {
  const double e = std::exp(1);
  CHECK(mean_interval_s(0.1, 10, Equation5::kAsPrinted) == Approx(10 * (1 - 2 / e)));
  CHECK(mean_interval_s(0.1, 10, Equation5::kMended) == Approx(10 * (e - 2) / (e - 1)));
  CHECK(mean_interval_s(1e-6, 10, Equation5::kMended) == Approx(5));
  CHECK(mean_interval_s(1e-6, 10, Equation5::kAsPrinted) < 0.001);
}

TEST_CASE("the model finds the limit at which the cache is full") {
  // One video, and just the cache that the cases above need at L = 10 s. Ten windows cover 95 s.
  const double streams = 15 / std::exp(1);
  IdealSystem system = tiny(1000);
  system.videos = 1;
  system.arrival_rate = 0.1;
  system.video_s = 95;
  system.cache_mb = streams * 10 * (1 - 2 / std::exp(1));
  const ModelSolution solution = solve_model(system, Equation5::kAsPrinted);
  CHECK(solution.limit_s == Approx(10).epsilon(0.001));
  CHECK(solution.cached_streams == Approx(streams).epsilon(0.001));
  CHECK(solution.served == Approx(1));
}

TEST_CASE("the model serves what the disks and the cache carry") {
  const ModelSolution none = solve_model({.cache_mb = 0}, Equation5::kMended);
  CHECK(none.cached_streams == 0);
  CHECK(none.served == Approx(1200 / (0.435 * 5400)));

  const ModelSolution some = solve_model({}, Equation5::kMended);
  CHECK(some.served * 0.435 * 5400 == Approx(1200 + some.cached_streams).epsilon(0.005));
  CHECK(some.cached_streams < solve_model({}, Equation5::kAsPrinted).cached_streams);
}

TEST_CASE("the error formula gives -90.39 streams for Table 3's server") {
  CHECK(model_error({}) == Approx(-0.7198 * 120 - 4.0137));
}

TEST_CASE("the ideal DIC holds the shortest intervals at every moment") {
  IdealDic dic(tiny(10));
  request_at(dic, 0, 0);
  request_at(dic, 8, 0);
  CHECK(dic.cached_streams() == 1);
  request_at(dic, 20, 1);
  request_at(dic, 24, 1);  // 4 s push out 8 s.
  CHECK(dic.cached_streams() == 1);
  request_at(dic, 29, 1);  // And 5 s fit beside them.
  CHECK(dic.cached_streams() == 2);
  request_at(dic, 35, 1);  // 6 s do not,
  CHECK(dic.disk_streams() == 4);
  dic.advance_to(124.5);  // nor when the 4 s have ended,
  CHECK(dic.cached_streams() == 1);
  dic.advance_to(130);  // but when the 5 s have.
  CHECK(dic.cached_streams() == 1);
  CHECK(dic.disk_streams() == 0);
  dic.advance_to(200);
  CHECK(dic.cached_stream_s() == Approx((24 - 8) + 100 + 100 + (135 - 129)));
}

TEST_CASE("on full disks the ideal DIC admits only what needs none") {
  IdealDic dic(tiny(1));
  CHECK(request_at(dic, 0, 0));
  CHECK_FALSE(request_at(dic, 1, 1));
  CHECK_FALSE(request_at(dic, 2, 1));  // A request that defected leads nobody.
  CHECK(request_at(dic, 8, 0));
  CHECK_FALSE(request_at(dic, 11, 0));  // Its victim would have nowhere to go.
  CHECK(dic.cached_streams() == 1);
  CHECK(dic.disk_streams() == 1);
}

TEST_CASE("with room for all, every stream that has a predecessor is cached") {
  // Each video has λD = 1 streams, of which 1 − 1/e follow another within D.
  const IdealSystem system{
      .cache_mb = 1e6, .videos = 100, .arrival_rate = 1, .theta = 1, .video_s = 100};
  const Estimate cached = simulate_ideal_dic(system, {.hours = 2, .warmup_hours = 0.1});
  CHECK(cached.half_width > 0);
  CHECK(cached.half_width < 1.5);
  CHECK(std::abs(cached.value - 100 * (1 - std::exp(-1))) < 2 * cached.half_width);
}

}  // namespace
}  // namespace nadcast::reproduce::sarhan_das
