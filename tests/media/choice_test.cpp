// Which of a file's streams become the title's tracks.
#include <doctest/doctest.h>

#include <cmath>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("a cover that has become a video track does not replace the film") {
  const Studio studio;
  const std::string cover = studio.convert("cover.jpg", pattern(1, "600x900") + "-frames:v 1");
  const std::string file = studio.convert(
      "a.mkv", "-i " + cover + ' ' + pattern(4) + "-map 0 -map 1 -c:v:0 copy -c:v:1 libx264");
  for (const Title& title : {ingest(file), record(file)}) {
    CHECK(title.notes == "track 1 (video, mjpeg) is left out: it is a still picture\n");
    CHECK(title.frames.size() == 100);
  }
}

TEST_CASE("one programme is taken, with its own sound") {
  const Studio studio;
  const std::string file = studio.convert(
      "a.ts",
      pattern(3) + tone(3, 300) + pattern(3, "320x240") + tone(3, 1000) + h264 +
          "-map 0 -map 1 -map 2 -map 3 -c:a aac -program title=News:program_num=5:st=0:st=1 "
          "-program title=Film:program_num=9:st=2:st=3");
  const std::string both = "5 (News, 160x120), 9 (Film, 320x240)";
  for (const auto take : {ingest, record}) {
    const Title largest = take(file, "");
    CHECK(largest.notes ==
          "it has the programmes " + both + ": taking 9; --programme takes another\n");
    CHECK(largest.presentation().getTracks().size() == 2);
    CHECK(std::abs(pitch_at(studio.mp4_of(largest), 1) - 1000) < 5);

    const Title chosen = take(file, "--programme 5");
    CHECK(chosen.track(0).getWidth() == 160);
    CHECK(std::abs(pitch_at(studio.mp4_of(chosen), 1) - 300) < 5);
    CHECK(take(file, "--programme 1").failure == "it has no programme 1, only " + both);
  }
  CHECK(contains(*ingest(studio.film("a.mp4", h264, 1), "--programme 1").failure, "nor any other"));
}

TEST_CASE("sound that starts late is kept, after silence") {
  const Studio studio;
  const std::string inputs =
      pattern(40, "64x48") + "-itsoffset 34 " + tone(6) + h264 + "-max_interleave_delta 0 ";
  const auto check_sound = [&](const Title& title) {
    CAPTURE(title.notes);
    const std::string mp4 = studio.mp4_of(title);
    CHECK(pitch_at(mp4, 33.4) == 0);
    CHECK(std::abs(pitch_at(mp4, 34.1) - 440) < 5);
    CHECK(std::abs(title.seconds() - 40) < 0.2);
  };
  const std::pair<const char*, const char*> kinds[] = {
      {"a.ts", "-c:a aac"},     {"b.ts", "-c:a ac3"},  {"a.mpg", "-c:v mpeg2video -c:a mp2"},
      {"a.flv", "-c:a aac"},    {"b.mkv", "-c:a aac"}, {"a.mp4", "-c:a aac"},
      {"a.mkv", "-c:a libopus"}};
  for (const auto& [name, options] : kinds) {
    const std::string file = studio.convert(name, inputs + options);
    CAPTURE(file);
    check_sound(ingest(file));
  }
  check_sound(record(studio.dir / "a.ts"));

  // FLV configures its sound at the start, and libavformat waits 90 s for a frame.
  const Title later =
      ingest(studio.convert("b.flv", pattern(95, "16x16") + "-itsoffset 94 " + tone(1) + h264 +
                                         "-c:a aac -max_interleave_delta 0"));
  CHECK(later.level.size() < 500'000);
  CHECK(std::abs(pitch_at(studio.mp4_of(later), 94.2) - 440) < 5);
}

TEST_CASE("sound that nothing announces is kept by a put, and named by a recording") {
  const Studio studio;
  constexpr size_t kFlvHeadSize = 13;
  const std::string rest =
      studio.convert("b.flv", pattern(3) + tone(3) + h264 + "-c:a aac -output_ts_offset 12.1");
  write_file(rest, read_file(rest).substr(kFlvHeadSize));
  const std::string file =
      studio.join("both.flv", {studio.convert("a.flv", pattern(12) + h264), rest});
  const std::string mp4 = studio.mp4_of(ingest(file));
  CHECK(pitch_at(mp4, 11.4) == 0);
  CHECK(std::abs(pitch_at(mp4, 12.3) - 440) < 5);
  CHECK(contains(record(file).notes, "(audio, aac) is left out: it is not announced"));
}

TEST_CASE("a picture that starts late is kept") {
  const Studio studio;
  const Title title = ingest(studio.convert(
      "a.ts", "-itsoffset 12 " + pattern(2) + tone(14) + h264 + "-max_interleave_delta 0"));
  CHECK(title.track(0).getWidth() == 160);
  CHECK(title.frames.size() >= 50);
}

TEST_CASE("a recording keeps what MPEG-TS cannot carry") {
  const Studio studio;
  const Title camera = record(studio.film("camera.flv", h264 + "-ar 8000 -c:a pcm_mulaw"));
  CHECK(camera.frames.size() == 150);
  CHECK(std::abs(beep_after_flash(studio.mp4_of(camera))) < 0.025);

  const std::string vp9 = studio.film("a.webm", "-c:v libvpx-vp9 -deadline realtime -c:a libopus");
  const std::string recorded = studio.mp4_of(record(vp9));
  CHECK(probe(recorded, "stream=codec_name") == "vp9\nopus\n");
  CHECK(picture_hashes(recorded) == picture_hashes(vp9));

  const std::string turned =
      studio.convert("turned.mp4", turned_copy_of(studio.film("a.mp4", h264)));
  const std::string upright = studio.mp4_of(record(turned));
  CHECK(probe(upright, "stream_side_data=rotation") == "90\n");
  CHECK(picture_hashes(upright) == picture_hashes(turned));
  CHECK(std::abs(beep_after_flash(upright)) < 0.025);
}

TEST_CASE("a brief picture replaces neither a film nor a slide show") {
  const Studio studio;
  const std::string cover = "-f lavfi -i color=red:s=320x240:r=10:d=";
  const std::string slides = studio.convert(
      "slides.mkv",
      cover + "0.1 -f lavfi -i testsrc2=s=160x120:r=1/40:d=120 " + tone(120) +
          "-map 0 -map 1 -map 2 -c:v libx264 -preset ultrafast -c:a aac -aac_coder fast");
  CHECK(ingest(slides, "--copy").track(0).getWidth() == 160);
  const std::string film =
      studio.convert("film.mp4", cover + "0.2 " + pattern(3) + "-map 0 -map 1 " + h264);
  CHECK(ingest(film).track(0).getWidth() == 160);
}

TEST_CASE("a picture that starts late in Matroska is copied") {
  const Studio studio;
  const std::string file =
      studio.convert("late.mkv", tone(9) + "-itsoffset 6 " + pattern(3) + h264 +
                                     "-pix_fmt yuv420p -c:a aac -vsync passthrough");
  CHECK_FALSE(ingest(file).track(0).getTranscoded());
}

TEST_CASE("an AVI that was written to a pipe is not called cut off") {
  const Studio studio;
  const std::string file =
      studio.convert("piped.avi", pattern(3) + tone(3) + h264 + "-c:a mp3 -seekable 0");
  CHECK_FALSE(contains(ingest(file).notes, "cut off"));
}

}  // namespace
}  // namespace nadcast::test
