// Uploads that are not media, not whole, or not finished.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

Title ingest_bytes(std::string_view content) {
  const ScratchDir dir;
  write_file(dir / "upload.mp4", content);
  return ingest(dir / "upload.mp4");
}

std::string refusal_of(std::string_view content) {
  return ingest_bytes(content).failure.value_or("accepted");
}

TEST_CASE("what is not media is refused with the cause") {
  const Studio studio;
  std::string noise(300'000, 0);
  std::ranges::generate(
      noise, [random = std::mt19937(1)]() mutable { return static_cast<char>(random()); });

  CHECK(refusal_of("") == "not a video or audio file (it is empty)");
  CHECK(refusal_of("Dear diary,\n") == "not a video or audio file (its format is unknown)");
  CHECK(refusal_of(noise) == "not a video or audio file (its format is unknown)");
  for (const std::string image : {"a.png", "a.jpg"}) {
    CHECK(refusal_of(read_file(studio.film(image, "-frames:v 1"))) ==
          "not a video or audio file (it is an image)");
  }
}

TEST_CASE("a file that points at other files is refused") {
  const Studio studio;
  const std::string other = studio.film("other.ts", h264);
  CHECK(contains(refusal_of("[playlist]\nFile1=" + other), "it is a playlist"));
  CHECK(contains(refusal_of("ffconcat version 1.0\nfile " + other + "\n"), "playlist"));
  CHECK(contains(
      refusal_of("#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n" + other + "\n#EXT-X-ENDLIST\n"),
      "playlist"));
}

TEST_CASE("a cut-off file is stored as far as it goes, or refused if its index is lost") {
  const Studio studio;
  const std::string source = studio.film("index-last.mp4", h264);
  const auto most_of = [](const std::string& file) {
    const std::string whole = read_file(file);
    return whole.substr(0, whole.size() * 2 / 3);
  };
  CHECK(contains(refusal_of(most_of(source)), "cut off"));

  for (const std::string name : {"index-first.mp4", "a.mkv", "a.avi"}) {
    CAPTURE(name);
    // Left to choose, FFmpeg 7 gives an AVI so many empty frames that its index is a third of it.
    const Title title =
        ingest_bytes(most_of(studio.convert(name, "-i " + source + " -c copy -movflags faststart" +
                                                      (name == "a.avi" ? " -r 50" : ""))));
    CHECK(contains(title.notes, "the file is cut off"));
    CHECK(title.seconds() > 2);
    CHECK(title.seconds() < 5.5);
    CHECK(picture_hashes(studio.publish(title)[1]).size() > 50);
  }
}

TEST_CASE("a whole file is not called cut off") {
  const Studio studio;
  write_file(studio.dir / "late.srt", "1\n00:00:01,000 --> 00:00:20,000\nThe end\n");
  const std::string subtitles = pattern(2) + "-i " + studio.dir / "late.srt" + " " + h264;
  const std::string two_pictures = pattern(2) + pattern(9, "64x48") + "-map 0 -map 1 " + h264;
  write_file(studio.dir / "tag",
             "APETAGEX" + std::string(300, '\1') + "TAG" + std::string(125, ' '));
  for (const std::string& file :
       {studio.convert("subtitles.mkv", subtitles),
        studio.convert("subtitles.mp4", subtitles + "-c:s mov_text"),
        studio.convert("pictures.mkv", two_pictures), studio.convert("pictures.mp4", two_pictures),
        studio.convert("offset.mkv", pattern(2) + h264 + "-output_ts_offset 100"),
        studio.convert("offset.flv", pattern(2) + h264 + "-output_ts_offset 100"),
        studio.convert("slow.avi", pattern(20) + "-vf fps=1/5"),
        studio.convert("slow.flv", pattern(20) + "-vf fps=1/5"),
        studio.convert("slow.wmv", pattern(20) + "-vf fps=1/5"),
        studio.join("tagged.mp3", {studio.convert("a.mp3", tone(2)), studio.dir / "tag"}),
        studio.join("tagged.aac", {studio.convert("a.aac", tone(2)), studio.dir / "tag"}),
        studio.join("tagged.flac", {studio.convert("a.flac", tone(2)), studio.dir / "tag"}),
        studio.join("tagged.wv", {studio.convert("a.wv", tone(2)), studio.dir / "tag"})}) {
    CAPTURE(file);
    const Title title = ingest(file);
    CHECK(title.seconds() > 1.9);
    CHECK_FALSE(contains(title.notes, "the file"));
  }
}

TEST_CASE("a growing file gives the same title as a whole one") {
  const Studio studio;
  const std::string source = studio.film("long.mp4", h264 + "-movflags faststart", 80);
  const size_t size = read_file(source).size();
  const Title whole = ingest(source);

  SUBCASE("with its size known, chunks come before the upload ends") {
    // The last part is held back until ingest has written something.
    const Title title = Title::parse(output_of(fmt::format(
        "cd {0} && mkfifo started && : >spool && "
        "{{ head -c {3} {2} >>spool; echo; read <started; tail -c +{4} {2} >>spool; }} | "
        "timeout 20 {1} --size {5} 3<spool | {{ dd bs=1 count=1; echo >started; cat; }}",
        quote(studio.dir.path().string()), quote(ingest_program), source, size * 3 / 4,
        size * 3 / 4 + 1, size)));
    CHECK(title.level == whole.level);
    CHECK(title.seconds() == whole.seconds());
  }

  SUBCASE("with its size unknown") {
    const Title title = Title::parse(output_of(fmt::format(
        "cd {} && : >spool && split -b 5000 --filter 'cat >>spool; echo' {} | {} 3<spool",
        quote(studio.dir.path().string()), source, quote(ingest_program))));
    CHECK(title.level == whole.level);
    CHECK(title.seconds() == whole.seconds());
  }
}

}  // namespace
}  // namespace nadcast::test
