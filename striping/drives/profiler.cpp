#include "striping/drives/profiler.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

#include "config/settings.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kBlock = Probe::kBlockBytes;
constexpr int kRepeats = 15;
// From 20,000 turns a minute down to 3,600.
constexpr Duration kFastestRotation = 3ms;
constexpr Duration kSlowestRotation = 17ms;
constexpr uint64_t kLongestRead = 32 * kMiB;
constexpr size_t kTracksForSwitches = 96;
// Neighbouring zones differ by more, and samples of one by less.
constexpr double kZoneStep = 0.015;
constexpr double kSlowShare = 0.7;

template <class Value>
Value median(std::vector<Value> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

uint64_t in_blocks(double bytes) {
  return static_cast<uint64_t>(bytes / kBlock) * kBlock;
}

class Profiler {
 public:
  explicit Profiler(Probe& probe) : probe_(probe) {}

  Profile run(uint32_t samples, const std::function<void(double)>& show_progress) {
    Profile profile;
    DriveModel& drive = profile.drive;
    drive.capacity_bytes = probe_.size();
    profile.latency = measure_latency();
    drive.rotation = rotation_ = measure_rotation();
    const std::vector<double> rates = measure_rates(samples, show_progress);
    profile.bytes_per_second = static_cast<uint64_t>(std::max(median(rates), 1.0));
    if (rotation_ == 0us) return profile;

    find_zones(rates, drive);
    measure_switches(drive);
    drive.complete_from_geometry();
    profile.seek_curve = measure_seeks(drive);
    fit_seek_curve(profile.seek_curve, drive);
    return profile;
  }

 private:
  // From the end of a read of the block at `from` to the end of one of `extent`.
  Duration time_after(uint64_t from, Extent extent, Duration pause = 0us) {
    probe_.read({from, kBlock});
    const Time began = probe_.now();
    probe_.wait_until(began + pause);
    return probe_.read(extent) ? probe_.now() - began : Duration::max();
  }

  uint64_t place(double share, uint64_t length) const {
    return in_blocks(share * static_cast<double>(probe_.size() - length));
  }

  Duration measure_latency() {
    std::vector<Duration> times;
    const auto anywhere = [&](int nth) {
      return place(std::fmod(nth * std::numbers::phi, 1.0), kBlock);
    };
    for (int nth = 0; nth < 8 * kRepeats; nth += 2)
      times.push_back(time_after(anywhere(nth), {anywhere(nth + 1), kBlock}));
    return median(times);
  }

  // A block comes round once a turn, however long we wait within it. 0 if that is not so.
  Duration measure_rotation() {
    const auto again_after = [&](Duration pause) {
      std::vector<Duration> times(kRepeats);
      for (Duration& time : times) time = time_after(0, {0, kBlock}, pause);
      return median(times);
    };
    const Duration turn = again_after(0us);
    if (turn < kFastestRotation || turn > kSlowestRotation) return 0us;
    return abs(again_after(turn / 2) - turn) < turn / 20 ? turn : 0us;
  }

  std::vector<double> measure_rates(uint32_t samples,
                                    const std::function<void(double)>& show_progress) {
    // Long enough for a platter to pass several tracks, whatever its rate.
    uint64_t length = kMiB;
    while (length < std::min(kLongestRead, probe_.size() / samples / 2) &&
           time_after(0, {0, length}) < 12 * rotation_)
      length *= 2;
    length = std::min(length, in_blocks(static_cast<double>(probe_.size()) / 2));

    std::vector<double> rates;
    for (uint32_t sample = 0; sample < samples; ++sample) {
      show_progress(static_cast<double>(sample) / samples);
      const uint64_t offset = place((sample + 0.5) / samples, length + kBlock);
      // Reading its first block again takes exactly a turn.
      const Duration took = time_after(offset, {offset, length + kBlock});
      rates.push_back(took == Duration::max()
                          ? 0
                          : static_cast<double>(length) / seconds(std::max(took - rotation_, 1us)));
    }
    return rates;
  }

  void find_zones(const std::vector<double>& rates, DriveModel& drive) {
    const auto begin_of = [&](size_t sample) {
      return in_blocks(static_cast<double>(probe_.size()) * static_cast<double>(sample) /
                       static_cast<double>(rates.size()));
    };

    const auto median_around = [&](size_t sample, size_t reach) {
      const auto around = std::span(rates).subspan(sample - std::min(sample, reach));
      return median(std::vector(
          around.begin(),
          around.begin() + static_cast<ptrdiff_t>(std::min(around.size(), 2 * reach + 1))));
    };
    std::vector<bool> is_slow(rates.size());
    for (size_t sample = 0; sample < rates.size(); ++sample) {
      is_slow[sample] = rates[sample] <= kSlowShare * median_around(sample, rates.size() / 16 + 1);
      if (!is_slow[sample]) continue;
      if (sample == 0 || !is_slow[sample - 1]) drive.slow_regions.push_back({begin_of(sample), 0});
      drive.slow_regions.back().size = begin_of(sample + 1) - drive.slow_regions.back().offset;
    }

    std::vector<size_t> zone;
    const auto rate_of_zone = [&] {
      std::vector<double> own(zone.size());
      std::ranges::transform(zone, own.begin(), [&](size_t sample) { return rates[sample]; });
      return median(own);
    };
    const auto close_zone = [&](size_t end) {
      const uint64_t within = begin_of(zone[zone.size() / 2]);
      const double rate = rate_of_zone();
      drive.zones.push_back(
          {begin_of(end), measure_track(within, rate), static_cast<uint64_t>(rate)});
      zone.clear();
    };
    const auto differs = [&](size_t sample) {
      return sample < rates.size() && std::abs(rates[sample] / rate_of_zone() - 1) > kZoneStep;
    };
    for (size_t sample = 0; sample < rates.size(); ++sample) {
      if (is_slow[sample]) continue;
      // One sample alone may be noise, or lie on the border.
      if (zone.size() > 1 && differs(sample) && differs(sample + 1)) close_zone(sample);
      zone.push_back(sample);
    }
    if (zone.empty()) throw std::runtime_error("most of it cannot be read");
    close_zone(rates.size());
  }

  // How much later in the turn `to` passes the head than `from`.
  Duration phase(uint64_t from, uint64_t to) { return time_after(from, {to, kBlock}) % rotation_; }

  // Two blocks of one track are as far apart in the turn as on the track.
  uint32_t measure_track(uint64_t offset, double bytes_per_second) {
    const uint64_t step = std::max(in_blocks(bytes_per_second * seconds(rotation_) / 4), kBlock);
    offset = std::min(offset, probe_.size() - std::min(probe_.size(), (kRepeats + 2) * step)) /
             kBlock * kBlock;
    std::vector<Duration> phases(kRepeats);
    for (Duration& each : phases) {
      each = phase(offset, offset + step);
      offset += step;
    }
    constexpr double kSector = 512;
    const double sectors = static_cast<double>(step) / kSector * seconds(rotation_) /
                           seconds(std::max(median(phases), 1us));
    return static_cast<uint32_t>(std::max(std::round(sectors), 1.0) * kSector);
  }

  // The same place on the next track comes later by the time of the switch. The longer ones are
  // to the next cylinder.
  void measure_switches(DriveModel& drive) {
    const uint32_t track = drive.zones.front().track_bytes;
    const auto start_of = [&](size_t nth) {
      return std::min(in_blocks(static_cast<double>(nth * track)), place(1, kBlock));
    };
    std::vector<Duration> skews;
    for (size_t nth = 0; nth < kTracksForSwitches; ++nth) {
      const auto excess = static_cast<int64_t>(start_of(nth + 1) - start_of(nth)) - track;
      skews.push_back(phase(start_of(nth), start_of(nth + 1)) - rotation_ * excess / track);
    }
    drive.head_switch = drive.shortest_seek = std::max(median(skews), 0us);
    std::vector<size_t> cylinder_ends;
    for (size_t nth = 0; nth < skews.size(); ++nth) {
      if (skews[nth] > drive.head_switch * 11 / 10 && skews[nth] < rotation_ / 2)
        cylinder_ends.push_back(nth);
    }
    drive.heads = 1;
    if (cylinder_ends.size() < 2) return;
    std::vector<size_t> gaps;
    std::vector<Duration> longer;
    for (size_t i = 1; i < cylinder_ends.size(); ++i) {
      gaps.push_back(cylinder_ends[i] - cylinder_ends[i - 1]);
      longer.push_back(skews[cylinder_ends[i]]);
    }
    drive.heads = static_cast<uint32_t>(median(gaps));
    drive.shortest_seek = median(longer);
  }

  // A pause before the second read costs nothing until the head comes too late and loses a turn.
  // What is left of the time at that point is the seek.
  Duration measure_seek(uint64_t from, uint64_t to, const DriveModel& drive) {
    const Duration at_once = time_after(from, {to, kBlock});
    Duration harmless{};
    for (Duration step = rotation_ / 2; step > 2us; step /= 2) {
      if (time_after(from, {to, kBlock}, harmless + step) < at_once + rotation_ / 2)
        harmless += step;
    }
    return at_once - harmless -
           rotation_ * static_cast<int64_t>(kBlock) / drive.zone_of(to).track_bytes;
  }

  std::vector<Profile::Seek> measure_seeks(const DriveModel& drive) {
    std::vector<Profile::Seek> curve{{1, drive.shortest_seek}};
    for (const double share :
         {0.001, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0}) {
      const uint64_t to = place(share, 4 * kBlock);
      const auto holds_it = [&](Extent region) { return to >= region.offset && to < region.end(); };
      if (drive.cylinder_of(to) <= curve.back().cylinders ||
          std::ranges::any_of(drive.slow_regions, holds_it))
        continue;
      // Three blocks, as one may lie across two tracks.
      curve.push_back(
          {drive.cylinder_of(to),
           median(std::vector{measure_seek(0, to, drive), measure_seek(0, to + kBlock, drive),
                              measure_seek(0, to + 2 * kBlock, drive)})});
    }
    return curve;
  }

  // By least squares, for the one weight of the curve that its ends leave open.
  static void fit_seek_curve(const std::vector<Profile::Seek>& curve, DriveModel& drive) {
    drive.longest_seek = std::max(curve.back().time, drive.shortest_seek);
    const double range_s = seconds(drive.longest_seek - drive.shortest_seek);
    double products = 0;
    double squares = 0;
    for (const auto [cylinders, time] : curve) {
      const double x = std::min((cylinders - 1.0) / (drive.cylinders - 2.0), 1.0);
      products += (std::sqrt(x) - x) * (seconds(time - drive.shortest_seek) - range_s * x);
      squares += std::pow(std::sqrt(x) - x, 2);
    }
    const double root_weight_s = squares > 0 ? std::clamp(products / squares, 0.0, 2 * range_s) : 0;
    drive.mean_seek = drive.shortest_seek + from_seconds(range_s / 3 + root_weight_s / 5);
  }

  Probe& probe_;
  Duration rotation_{};
};

}  // namespace

Profile measure_profile(Probe& probe, uint32_t samples,
                        const std::function<void(double)>& show_progress) {
  return Profiler(probe).run(samples, show_progress);
}

}  // namespace nadcast
