#include "striping/drives/profiler.hpp"

#include <doctest/doctest.h>

#include <random>

namespace nadcast {
namespace {

// As through a real kernel, each answer comes a little late.
class NoisyProbe : public ModelProbe {
 public:
  using ModelProbe::ModelProbe;

  bool read(Extent extent) override {
    ModelProbe::read(extent);
    wait_until(now() + Duration(random_() % 20));
    return true;
  }

 private:
  std::minstd_rand random_;
};

Profile profile_of(Probe&& probe) {
  return measure_profile(probe, 256, [](double /*share*/) {});
}

template <class Value>
auto within_5_percent(Value value) {
  return doctest::Approx(static_cast<double>(value)).epsilon(0.05).scale(0);
}

TEST_CASE("a drive model is profiled blind, to within 5%") {
  DriveModel truth;
  SUBCASE("ST39102LW") {
    truth = *find_drive_model("st39102lw").value();
  }
  SUBCASE("20 TB") {
    truth = *find_drive_model("hdd20tb").value();
  }
  const Extent slow{truth.capacity_bytes / 3, truth.capacity_bytes / 100};
  truth.slow_regions = {slow};

  const DriveModel found = parse_profile(to_json(profile_of(NoisyProbe(truth)))).value().drive;
  for (const auto time :
       {&DriveModel::rotation, &DriveModel::head_switch, &DriveModel::shortest_seek,
        &DriveModel::mean_seek, &DriveModel::longest_seek})
    CHECK((found.*time).count() == within_5_percent((truth.*time).count()));
  CHECK(found.heads == truth.heads);
  CHECK(found.cylinders == within_5_percent(truth.cylinders));
  REQUIRE(found.zones.size() == truth.zones.size());
  for (size_t zone = 0; zone < truth.zones.size(); ++zone) {
    CHECK(found.zones[zone].end == within_5_percent(truth.zones[zone].end));
    CHECK(found.zones[zone].track_bytes == within_5_percent(truth.zones[zone].track_bytes));
    CHECK(found.zones[zone].bytes_per_second ==
          within_5_percent(truth.zones[zone].bytes_per_second));
  }
  for (const uint32_t share : {100, 10, 2})
    CHECK(found.seek_time(truth.cylinders / share).count() ==
          within_5_percent(truth.seek_time(truth.cylinders / share).count()));
  REQUIRE(found.slow_regions.size() == 1);
  CHECK(found.slow_regions[0].offset == within_5_percent(slow.offset));
  CHECK(found.slow_regions[0].end() == within_5_percent(slow.end()));
}

TEST_CASE("the ST39102LW transfers as in the paper's Table II") {
  const DriveModel& drive = *find_drive_model("st39102lw").value();
  CHECK(drive.zones.front().bytes_per_second == within_5_percent(18.56e6));
  CHECK(drive.zones.back().bytes_per_second == within_5_percent(12.38e6));
}

TEST_CASE("a device without a platter has no geometry, but bandwidth and latency") {
  const Profile flash = profile_of(NoisyProbe({.capacity_bytes = 1 << 30,
                                               .cylinders = 1,
                                               .rotation_wait = 4000us,
                                               .bytes_per_second = 20'000'000}));
  CHECK(flash.drive.zones.empty());
  CHECK(flash.latency.count() == within_5_percent(4200));
  CHECK(flash.bytes_per_second == doctest::Approx(20e6).epsilon(0.1));
  CHECK(parse_profile(to_json(flash))->bytes_per_second == flash.bytes_per_second);
}

TEST_CASE("a profile that cannot be used says why") {
  CHECK(parse_profile(R"({"version": 1, "latency_ms": 1})").error().reason ==
        "\"bytes_per_s\" is missing");
  CHECK(parse_profile(R"({"version": 2})").error().reason.find("version") != std::string::npos);
}

}  // namespace
}  // namespace nadcast
