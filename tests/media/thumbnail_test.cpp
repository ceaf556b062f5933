#include <doctest/doctest.h>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("a thumbnail is small, upright and in shape") {
  const Studio studio;
  const std::string wide = studio.film("wide.mp4", h264 + "-vf scale=720:576 -aspect 16:9", 1);
  CHECK(probe(studio.thumbnail_of(ingest(wide)), "stream=width,height") == "480\n270\n");
  const std::string turned = studio.convert("turned.mp4", turned_copy_of(wide));
  CHECK(probe(studio.thumbnail_of(ingest(turned)), "stream=width,height") == "152\n270\n");
}

TEST_CASE("a thumbnail is not the black that a film opens with") {
  const Studio studio;
  const std::string film = studio.convert(
      "fades.ts", "-f lavfi -i testsrc2=s=160x120:d=4 -vf fade=in:st=2:d=0.5 -c:v mpeg2video");
  const std::string log = output_of("ffmpeg -i " + studio.thumbnail_of(ingest(film)) +
                                    " -vf blackframe -f null - 2>&1");
  CHECK(contains(log, "frame=    1"));
  CHECK_FALSE(contains(log, "pblack"));
}

}  // namespace
}  // namespace nadcast::test
