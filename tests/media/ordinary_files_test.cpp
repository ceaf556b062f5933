// Files as people have them. Each must play, by HLS, DASH and MP4, with every frame, for the right
// time, and with its sound within 45 ms of its picture.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

constexpr double kLipSync = 0.045;

struct Expected {
  size_t frames = 150;
  double seconds = 6;
  bool has_sound = true;
};

// Returns the title's MP4.
std::string check_plays(const Studio& studio, const std::string& file, Expected expected = {}) {
  CAPTURE(file);
  const Title title = ingest(file);
  CHECK_FALSE(contains(title.notes, "cut off"));
  CHECK(std::abs(title.seconds() - expected.seconds) < 0.1);
  std::vector<std::string> forms = studio.publish(title);
  forms.push_back(studio.dir / "title/master.mpd");
  for (const std::string& form : forms) {
    CAPTURE(form);
    const Viewing viewing = view(form, expected.has_sound);
    CHECK(viewing.frames == expected.frames);
    CHECK(std::abs(viewing.stated_seconds - expected.seconds) < (form.ends_with(".mpd") ? 1 : 0.1));
    CHECK(std::abs(viewing.beep_after_flash) < kLipSync);
  }
  return forms[1];
}

void check_all(std::initializer_list<std::pair<const char*, std::string>> kinds) {
  const Studio studio;
  const std::string raw = studio.film("raw.nut", "-c:v rawvideo -c:a pcm_f32le");
  for (const auto& [name, options] : kinds)
    check_plays(studio, studio.convert(name, fmt::format("-i {} {}", raw, options)));
}

TEST_CASE("containers") {
  const std::string usual = h264 + "-c:a aac ";
  check_all({{"index-last.mp4", usual},
             {"index-first.MP4", usual + "-movflags faststart"},
             {"fragmented.mp4", usual + "-movflags frag_keyframe+delay_moov"},
             {"a.mov", usual},
             {"a.mkv", usual},
             {"a.webm", "-c:v libvpx -deadline realtime -c:a libvorbis"},
             {"a.avi", "-c:v mpeg4 -c:a libmp3lame"},
             {"a.flv", usual},
             {"a.ts", usual},
             {"a.mpg", "-c:v mpeg2video -bf 2 -c:a mp2"},
             {"a.vob", "-c:v mpeg2video -c:a ac3"},
             {"matroska.avi", usual + "-f matroska"}});
}

TEST_CASE("an MP4 with bytes after its end") {
  const Studio studio;
  write_file(studio.dir / "padded.mp4",
             read_file(studio.film("a.mp4", h264)) + std::string(5000, '\xAB') + "TAG");
  check_plays(studio, studio.dir / "padded.mp4");
}

TEST_CASE("video codecs") {
  check_all({{"open-gop.mp4", "-c:v libx264 -g 25 -x264-params b-adapt=0:open-gop=1"},
             {"444.mp4", h264 + "-pix_fmt yuv444p"},
             {"10-bit.mkv", h264 + "-pix_fmt yuv420p10le"},
             {"hev1.mp4", "-c:v libx265 -preset ultrafast -x265-params log-level=none -tag:v hev1"},
             {"vp9.webm", "-c:v libvpx-vp9 -deadline realtime -g 50"},
             {"av1.mkv", "-c:v libaom-av1 -usage realtime -cpu-used 8 -g 50"},
             {"part2.mp4", "-c:v mpeg4 -bf 2"},
             {"interlaced.ts", "-c:v mpeg2video -vf setfield=tff -flags +ilme+ildct"},
             {"interlaced.mkv", h264 + "-vf setfield=tff -flags +ilme+ildct"}});
}

TEST_CASE("anamorphic video keeps its shape") {
  const Studio studio;
  for (const std::string& codec : {h264, std::string("-c:v mpeg2video ")}) {
    const std::string mp4 = check_plays(studio, studio.film("wide.mkv", codec + "-aspect 16:9"));
    CHECK(probe(mp4, "stream=display_aspect_ratio") == "16:9\n");
  }
}

TEST_CASE("sound codecs") {
  check_all({{"ac3.mp4", h264 + "-c:a ac3"},
             {"mp2.ts", h264 + "-c:a mp2"},
             {"mp3.mkv", h264 + "-c:a libmp3lame"},
             {"opus.mp4", h264 + "-c:a libopus"},
             {"pcm.mov", h264 + "-c:a pcm_s24be"}});
}

TEST_CASE("5.1 keeps its channels") {
  const Studio studio;
  for (const char* codec : {"aac", "ac3"}) {
    const std::string file = studio.film(
        "surround.mkv",
        fmt::format("{}-af 'pan=5.1|c0=c0|c1=c0|c2=c0|c3=c0|c4=c0|c5=c0' -c:a {}", h264, codec));
    CHECK(probe(check_plays(studio, file), "stream=channels") == "6\n");
  }
}

TEST_CASE("first timestamps") {
  const std::string usual = h264 + "-c:a aac ";
  check_all({{"large.mkv", usual + "-output_ts_offset 500000"},
             {"empty-edit.mp4", usual + "-output_ts_offset 30"},
             {"negative.mkv", usual + "-output_ts_offset -0.5 -avoid_negative_ts disabled"},
             {"negative-hevc.mkv",
              "-c:v libx265 -x265-params log-level=none -c:a aac -output_ts_offset -0.5 "
              "-avoid_negative_ts disabled"},
             {"negative.ts", usual + "-output_ts_offset -2 -avoid_negative_ts disabled"},
             {"wraps.ts", usual + "-output_ts_offset 95440"}});
}

TEST_CASE("a frame rate that varies") {
  const Studio studio;
  CHECK_FALSE(
      contains(ingest(studio.film("slow.mkv", "-c:v libx264 -r 1 -an", 20)).notes, "cut off"));
  check_plays(studio,
              studio.film("varies.mp4",
                          h264 + "-vf 'select=not(between(mod(n\\,50)\\,5\\,14))' -fps_mode vfr"),
              {.frames = 120});
}

TEST_CASE("a track that ends early") {
  const Studio studio;
  check_plays(studio, studio.film("mute-end.mkv", h264 + "-af atrim=end=2 -c:a aac"));
  check_plays(studio, studio.film("mute-end.mp4", h264 + "-af atrim=end=2 -c:a ac3", 30),
              {750, 30});
  check_plays(studio, studio.film("blind-end.mp4", "-c:v mpeg4 -vf trim=end=2"), {.frames = 50});
  check_plays(studio, studio.film("blind-end.mkv", h264 + "-vf trim=end=2 -c:a aac"),
              {.frames = 50});
}

TEST_CASE("one key frame a minute") {
  const Studio studio;
  check_plays(studio, studio.film("rare.mp4", "-c:v libx264 -g 1500 -sc_threshold 0", 70),
              {1750, 70});
}

TEST_CASE("titles in which Chromium's HLS player would hang are marked") {
  const Studio studio;
  const auto prefers_mp4 = [&](const std::string& options) {
    return ingest(studio.film("a.mp4", options, 24)).presentation().getPrefersMp4();
  };
  CHECK_FALSE(prefers_mp4(h264));
  CHECK(prefers_mp4("-c:v libx264 -g 1500 -sc_threshold 0"));
  CHECK(prefers_mp4(h264 + "-vf trim=end=2"));
}

TEST_CASE("open GOPs and slide shows get a key frame every two seconds") {
  const Studio studio;
  const std::pair<const char*, const char*> kinds[] = {
      {"open.mp4", "-c:v libx264 -g 250 -x264-params open-gop=1:scenecut=0:b-adapt=0"},
      {"open.ts", "-c:v libx264 -g 25 -x264-params open-gop=1:scenecut=0:b-adapt=0"},
      {"slides.mp4", "-c:v libx264 -vf fps=1/8"},
      {"slides.mkv", "-c:v libx264 -g 1 -vf fps=1/4"},
      {"slides.webm", "-c:v libvpx-vp9 -vf fps=1"},
      {"poster.mp4", "-c:v libx264 -vf trim=end_frame=1"}};
  for (const auto& [name, options] : kinds) {
    const std::string file = studio.film(name, options, 24);
    CAPTURE(file);
    const Title title = ingest(file);
    CHECK(contains(title.notes, "which browsers cannot seek in: transcoding"));
    CHECK_FALSE(contains(title.notes, "the file"));
    CHECK_FALSE(title.presentation().getPrefersMp4());
    CHECK(std::abs(title.seconds() - 24) < 0.1);
    CHECK(title.track(0).getSegments().size() == 12);
    CHECK(std::ranges::count(title.frames, true, &Title::Frame::is_key) == 12);
  }
}

TEST_CASE("a slide that lasts for minutes is stored beside its sound") {
  const Studio studio;
  const Title title = ingest(studio.convert(
      "talk.mp4", pattern(1) + tone(200) + "-vf trim=end_frame=1 -c:v libx264 -ar 8000"));
  const auto pictures = title.track(0).getSegments();
  const auto sounds = title.track(1).getSegments();
  REQUIRE(pictures.size() == 100);
  REQUIRE(sounds.size() == 100);
  for (unsigned i = 1; i < 100; ++i) CHECK(sounds[i - 1].getOffset() < pictures[i].getOffset());
  CHECK(pictures[50].getOffset() < sounds[50].getOffset());
}

TEST_CASE("a clip that is shorter than a unit, and has no sound") {
  const Studio studio;
  check_plays(studio, studio.film("blink.mp4", h264 + "-an -frames:v 3"), {3, 0.12, false});
}

TEST_CASE("a film of ten hours") {
  const Studio studio;
  // A frame a second, and sound in frames of half a second, keep it small.
  const std::string part = studio.film(
      "part.mkv",
      "-vf 'select=not(mod(n\\,25))' -r 1 -c:v libx264 -g 2 -ar 8000 -c:a flac -frame_size 4000",
      60);
  const Title title =
      ingest(studio.convert("long.mkv", "-stream_loop 599 -i " + part + " -c copy"));
  CHECK(title.seconds() == doctest::Approx(36'000).epsilon(1e-5));
  const std::string mp4 = studio.publish(title, 35'990)[1];
  CHECK(std::stod(probe(mp4, "format=duration")) == doctest::Approx(36'000).epsilon(1e-5));
  CHECK(title.frames.size() == 36'000);
  const Viewing end = view(studio.dir / "title/master.m3u8");
  CHECK(end.frames == 10);
  CHECK(std::abs(end.beep_after_flash) < kLipSync);
}

}  // namespace
}  // namespace nadcast::test
