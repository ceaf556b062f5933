#include "striping/drives/drive_model.hpp"

#include <doctest/doctest.h>

#include <cmath>

namespace nadcast {
namespace {

double mean_seek_ms(const DriveModel& drive) {
  double mean_s = 0;
  const double pairs = static_cast<double>(drive.cylinders) * drive.cylinders;
  for (uint32_t distance = 1; distance < drive.cylinders; ++distance) {
    REQUIRE(drive.seek_time(distance) >= drive.seek_time(distance - 1));
    mean_s += seconds(drive.seek_time(distance)) * 2 * (drive.cylinders - distance) / pairs;
  }
  return 1000 * mean_s;
}

TEST_CASE("the Atlas III has the paper's seek times and transfer rate") {
  const DriveModel& atlas = *find_drive_model("atlas3").value();
  CHECK(atlas.seek_time(0) == 0us);
  CHECK(atlas.seek_time(atlas.cylinders - 1) == 15360us);
  CHECK(std::abs(mean_seek_ms(atlas) - 7.778) < 0.01);
  CHECK(atlas.service_time(0, 0, 4'217'000) == 1s + 2431us);
  CHECK(500ms / atlas.speed().time_to_read(187'500) == 9);
}

TEST_CASE("so has the ST-43400N") {
  const DriveModel& drive = *find_drive_model("st43400n").value();
  CHECK(drive.seek_time(1) == 1700us);
  CHECK(drive.seek_time(drive.cylinders - 1) == 22500us);
  CHECK(std::abs(mean_seek_ms(drive) - 11) < 0.02);
  CHECK(drive.service_time(0, 0, 4'600'000) == 1s + 5550us);
}

}  // namespace
}  // namespace nadcast
