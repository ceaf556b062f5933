// What browsers can play comes out bit for bit, and in step.
#include <doctest/doctest.h>

#include <cmath>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

void check_same_pictures(const Studio& studio, const std::string& source, const Title& title) {
  const auto pictures = picture_hashes(source);
  for (const std::string& form : studio.publish(title)) {
    CAPTURE(form);
    CHECK(picture_hashes(form) == pictures);
  }
}

void check_beep_after_flash(const Studio& studio, const Title& title, double expected,
                            double tolerance = 0.002) {
  for (const std::string& form : studio.publish(title)) {
    CAPTURE(form);
    CHECK(std::abs(beep_after_flash(form) - expected) < tolerance);
  }
}

TEST_CASE("H.264 and AAC are copied from every container") {
  const Studio studio;
  const std::string original = studio.film("original.mp4", h264);
  for (const std::string name : {"a.mp4", "a.mkv", "a.flv", "a.ts"}) {
    CAPTURE(name);
    const Title title = ingest(studio.convert(name, "-i " + original + " -c copy"));
    CHECK(title.notes == "");
    CHECK(title.track(0).getCodec() == "avc1.64000a");
    CHECK(title.track(1).getCodec() == "mp4a.40.2");
    check_same_pictures(studio, original, title);
    check_beep_after_flash(studio, title, 0);
  }
}

TEST_CASE("B-frames find their order where the container has no presentation times") {
  const Studio studio;
  const std::string source =
      studio.film("open-gop.avi", "-c:v libx264 -g 25 -x264-params b-adapt=0:open-gop=1 -c:a aac");
  const Title title = ingest(source, "--copy");
  check_same_pictures(studio, source, title);
  CHECK(contains(title.notes, "with open GOPs, which browsers may not seek in"));
  // AVI cannot say that the first 21 ms of AAC are priming.
  check_beep_after_flash(studio, title, 0.021);
  CHECK(output_of("ffprobe -v error -select_streams v -show_entries frame=pts -of csv=p=0 " +
                  studio.publish(title)[1] + " | grep -o '^[0-9]*' | sort -cnu") == "");
}

TEST_CASE("VP9, Opus and FLAC are copied") {
  const Studio studio;
  for (const auto& [encoder, name] : {std::pair("libopus", "Opus"), std::pair("flac", "fLaC")}) {
    const std::string source =
        studio.film("a.mkv", std::string("-c:v libvpx-vp9 -deadline realtime -c:a ") + encoder);
    const Title title = ingest(source);
    CHECK(title.notes == "");
    check_same_pictures(studio, source, title);
    check_beep_after_flash(studio, title, 0, 0.01);
    const std::string master = studio.publish(title)[0];
    CHECK(contains(read_file(master), std::string("CODECS=\"vp09.00.10.08,") + name + '"'));
    CHECK(contains(read_file(studio.dir / "title/1/init.mp4"), name));
    if (encoder == std::string_view("flac"))
      CHECK(frame_hashes(master, "-map 0:a") == frame_hashes(source, "-map 0:a"));
  }
}

TEST_CASE("copied HEVC has the sample entry that Apple's players take") {
  const Studio studio;
  for (const char* name : {"a.mkv", "a.ts"}) {
    const std::string source = studio.film(name, "-c:v libx265 -x265-params log-level=none -an", 1);
    const Title title = ingest(source, "--copy");
    CHECK(title.track(0).getCodec().startsWith("hvc1."));
    check_same_pictures(studio, source, title);
  }
}

TEST_CASE("real recordings keep every picture and every sample of sound") {
  const Studio studio;
  for (const std::string name :
       {"movie1/VID_20191220_170832.mp4", "movie2/movie-hello.mp4", "movie2/movie-hello.avi"}) {
    CAPTURE(name);
    const Title title = ingest(recordings + name);
    CHECK(title.notes == "");
    for (const std::string stream : {"-map 0:v", "-map 0:a"}) {
      const auto frames = frame_hashes(recordings + name, stream);
      for (const auto& form : studio.publish(title)) CHECK(frame_hashes(form, stream) == frames);
    }
  }
}

TEST_CASE("a track that starts late stays in step, and is stretched to start with the other") {
  const Studio studio;
  const std::string original = studio.film("original.mp4", h264);
  const std::string inputs = "-i " + original + " -itsoffset 0.5 -i " + original + " -c copy ";
  for (const double sound_delay : {0.5, -0.5}) {
    const Title title = ingest(studio.convert(
        "late.mkv", inputs + (sound_delay > 0 ? "-map 0:v -map 1:a" : "-map 1:v -map 0:a")));
    check_same_pictures(studio, original, title);
    check_beep_after_flash(studio, title, sound_delay);
    const std::string starts = probe(studio.publish(title)[1], "stream=start_time");
    CHECK(std::stod(starts) == 0);
    CHECK(std::abs(std::stod(starts.substr(starts.find('\n')))) < 0.025);
  }
}

TEST_CASE("a broadcast plays on across its clock's wrap and across a splice") {
  const Studio studio;
  const std::string part =
      read_file(studio.film("wraps.ts", h264 + "-c:a aac -output_ts_offset 95440"));
  write_file(studio.dir / "spliced.ts", part + part);
  const Title title = ingest(studio.dir / "spliced.ts");
  CHECK(title.seconds() == doctest::Approx(12).epsilon(0.015));
  check_same_pictures(studio, studio.dir / "spliced.ts", title);
}

TEST_CASE("rotation and languages are kept, and what is left out is named") {
  const Studio studio;
  const Title title = ingest(
      studio.convert("rich.mov", turned_copy_of(studio.film("plain.mp4", h264)) +
                                     " -map 0:v -map 0:a -map 0:a -timecode 01:00:00:00 "
                                     "-metadata:s:a:0 language=eng -metadata:s:a:1 language=fra"));
  CHECK(title.notes == "track 4 (data, eng) is left out\n");
  CHECK(title.track(1).getLanguage() == "eng");
  CHECK(title.track(2).getLanguage() == "fra");
  CHECK(probe(studio.publish(title)[1], "stream_side_data=rotation") == "90\n");
}

}  // namespace
}  // namespace nadcast::test
