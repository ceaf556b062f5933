#include "striping/drive_model.hpp"

#include <doctest/doctest.h>

#include <cmath>

namespace nadcast {
namespace {

TEST_CASE("the Atlas III has the paper's seek times and transfer rate") {
  const DriveModel& atlas = *find_drive_model("atlas3").value();
  CHECK(atlas.seek_time(0) == 0us);
  CHECK(atlas.seek_time(atlas.cylinders - 1) == 15360us);

  double mean_s = 0;
  const double pairs = static_cast<double>(atlas.cylinders) * atlas.cylinders;
  for (uint32_t distance = 1; distance < atlas.cylinders; ++distance) {
    REQUIRE(atlas.seek_time(distance) >= atlas.seek_time(distance - 1));
    mean_s += seconds(atlas.seek_time(distance)) * 2 * (atlas.cylinders - distance) / pairs;
  }
  CHECK(std::abs(mean_s - 0.007778) < 0.00001);

  CHECK(atlas.service_time(0, 0, 4'217'000) == 1s + 2431us);
  CHECK(500ms / atlas.speed().time_to_read(187'500) == 9);
}

}  // namespace
}  // namespace nadcast
