// Converted pictures have the colours of their source, and say what those are.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

const std::string tan = "-f lavfi -i color=0xC08060:s=160x120:d=1,format=rgb24 ";

void check_is_tan(const std::string& file, int tolerance) {
  const auto [red, green, blue] = colour_at(file, 8, 8);
  CHECK(std::abs(red - 192) <= tolerance);
  CHECK(std::abs(green - 128) <= tolerance);
  CHECK(std::abs(blue - 96) <= tolerance);
}

std::string tags_of(const std::string& file) {
  return probe(file, "stream=color_range,color_space,color_transfer,color_primaries");
}

TEST_CASE("HDR is tone-mapped when it is transcoded, and in thumbnails") {
  const Studio studio;
  for (const std::string transfer : {"smpte2084", "arib-std-b67"}) {
    CAPTURE(transfer);
    const std::string hdr = fmt::format(
        "{0}-vf zscale=tin=iec61966-2-1:pin=bt709:t={1}:p=bt2020:m=bt2020nc:r=tv:npl=203,"
        "format=yuv420p10le -color_trc {1} -color_primaries bt2020 -colorspace bt2020nc ",
        tan, transfer);
    const Title mapped =
        ingest(studio.convert("a.mp4", hdr + "-c:v libx265 -x265-params log-level=0"));
    CHECK(contains(mapped.notes, "tone-mapping"));
    CHECK(tags_of(studio.mp4_of(mapped)) == "tv\nbt709\nbt709\nbt709\n");
    // A television's gamma is not quite that of sRGB.
    check_is_tan(studio.mp4_of(mapped), 10);
    check_is_tan(studio.thumbnail_of(mapped), 4);

    const Title copied = ingest(studio.convert("a.webm", hdr + "-c:v libvpx-vp9"));
    CHECK(contains(read_file(studio.publish(copied)[0]),
                   transfer == "smpte2084" ? "VIDEO-RANGE=PQ" : "VIDEO-RANGE=HLG"));
    check_is_tan(studio.thumbnail_of(copied), 4);
  }
}

TEST_CASE("converted video is fully tagged") {
  const Studio studio;
  const std::array<std::string, 3> kinds[] = {
      {"rgb.mov", "-c:v png", "tv\nbt709\nbt709\nbt709\n"},
      {"full.avi", "-c:v mjpeg -pix_fmt yuvj422p", "tv\nbt470bg\nbt709\nbt709\n"},
      {"pal.avi", "-s 720x576 -c:v mpeg4", "tv\nsmpte170m\nbt709\nbt470bg\n"},
      {"hd.avi", "-vf scale=1280:720:out_color_matrix=bt709 -c:v mpeg4",
       "tv\nbt709\nbt709\nbt709\n"}};
  for (const auto& [name, options, tags] : kinds) {
    const std::string file = studio.convert(name, tan + options + " -frames:v 2");
    CAPTURE(file);
    const Title title = ingest(file);
    CHECK(tags_of(studio.mp4_of(title)) == tags);
    check_is_tan(studio.mp4_of(title), 4);
    check_is_tan(studio.thumbnail_of(title), 4);
  }
}

}  // namespace
}  // namespace nadcast::test
