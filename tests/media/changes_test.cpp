// Shape, length and sound stay right when a stream changes on its way.
#include <doctest/doctest.h>

#include <cmath>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

std::string white(int seconds, const std::string& size) {
  return "-f lavfi -i color=white:s=" + size + ":d=" + std::to_string(seconds) + ' ';
}

// With their timestamps running on, in a container of any kind.
std::string concatenated(const Studio& studio, const std::string& name, const std::string& first,
                         const std::string& second) {
  write_file(studio.dir / "list", "file " + first + "\nfile " + second + '\n');
  return studio.convert(name,
                        "-f concat -safe 0 -auto_convert 0 -i " + studio.dir / "list" + " -c copy");
}

TEST_CASE("a broadcast takes its commonest aspect ratio, and the rest gets bars") {
  const Studio studio;
  for (const std::string& codec : {h264, std::string("-c:v mpeg2video ")}) {
    const std::string file = studio.join(
        "both.ts", {studio.convert("a.ts", white(1, "352x288") + codec + "-aspect 4:3"),
                    studio.convert("b.ts", white(4, "352x288") + codec + "-aspect 16:9")});
    const std::string mp4 = studio.mp4_of(ingest(file));
    CHECK(probe(mp4, "stream=display_aspect_ratio") == "16:9\n");
    CHECK(contains(read_file(studio.dir / "title/master.mpd"), R"(sar="16:11")"));
    CHECK(colour_at(mp4, 40, 144, 0.5)[0] < 10);
    CHECK(colour_at(mp4, 48, 144, 0.5)[0] > 245);
    CHECK(colour_at(mp4, 2, 2, 3)[0] > 245);
  }
}

TEST_CASE("sound that begins or returns at a splice stays with its picture") {
  const Studio studio;
  const std::string sounding = pattern(3) + tone(3) + "-c:v mpeg2video -c:a mp2 ";
  const std::string mute = studio.convert("mute.ts", pattern(14) + "-c:v mpeg2video");
  const std::string loud = studio.convert("loud.ts", sounding);
  const std::string later = studio.convert("later.ts", sounding + "-output_ts_offset 5000");
  for (const auto& [parts, seconds] : std::vector<std::pair<std::vector<std::string>, double>>{
           {{mute, loud}, 17}, {{mute, later}, 17}, {{loud, mute, loud}, 20}}) {
    const Title title = ingest(studio.join("all.ts", parts));
    const std::string mp4 = studio.mp4_of(title);
    CHECK(std::abs(title.seconds() - seconds) < 0.3);
    CHECK(pitch_at(mp4, seconds - 16) == 0);
    CHECK(std::abs(pitch_at(mp4, seconds - 2) - 440) < 10);
  }
}

TEST_CASE("a broadcast that changes its picture's codec is told of") {
  const Studio studio;
  const std::string file =
      studio.join("both.ts", {studio.convert("a.ts", pattern(2, "320x240") + h264),
                              studio.convert("b.ts", pattern(2) + "-c:v mpeg2video")});
  CHECK(contains(ingest(file).notes, "the picture changes its codec"));
}

TEST_CASE("a recording warns if its copied picture changes its aspect ratio") {
  const Studio studio;
  const std::string file =
      studio.join("both.ts", {studio.convert("a.ts", pattern(8) + h264 + "-aspect 4:3"),
                              studio.convert("b.ts", pattern(1) + h264 + "-aspect 16:9")});
  CHECK(contains(record(file).notes, "video changes its aspect ratio at 8 s"));
}

TEST_CASE("a transcoded picture that turns upright gets bars") {
  const Studio studio;
  const std::string mp4 = studio.mp4_of(ingest(concatenated(
      studio, "both.webm", studio.convert("a.webm", white(2, "320x240") + "-c:v libvpx"),
      studio.convert("b.webm", white(1, "240x320") + "-c:v libvpx"))));
  CHECK(colour_at(mp4, 2, 120, 1)[0] > 245);
  CHECK(colour_at(mp4, 66, 120, 2.5)[0] < 10);
  CHECK(colour_at(mp4, 74, 120, 2.5)[0] > 245);
}

TEST_CASE("a copied picture may change its size") {
  const Studio studio;
  for (const std::string extension : {".ts", ".flv"}) {
    const std::string first = studio.convert("a" + extension, pattern(2, "160x120") + h264);
    const std::string second =
        studio.convert("b" + extension, pattern(2, "240x136") + h264 + "-output_ts_offset 2.08");
    // FLV goes on with the second file's tags, of which one is the new configuration.
    write_file(second, read_file(second).substr(extension == ".flv" ? 13 : 0));
    const std::string file = studio.join("both" + extension, {first, second});
    const Title title = ingest(file);
    CHECK(title.notes == "");
    CHECK(picture_hashes(studio.mp4_of(title)) == picture_hashes(file));
    // Only so does Chromium let the shape follow the size.
    CHECK(contains(read_file(studio.dir / "title/0/init.mp4"),
                   std::string("pasp\0\0\0\2\0\0\0\2", 12)));
  }
}

TEST_CASE("a broadcast's tracks may change their ids") {
  const Studio studio;
  const std::string usual = h264 + "-c:a aac ";
  const std::string first = studio.convert("a.ts", pattern(3) + tone(3, 300) + usual);
  const std::string second_source = pattern(3) + tone(3, 1000) + usual;
  for (const std::string change :
       {"-mpegts_start_pid 300", "-map 1 -map 0", "-streamid 0:257 -streamid 1:256",
        "-mpegts_service_id 7 -mpegts_pmt_start_pid 256 -mpegts_start_pid 4096"}) {
    CAPTURE(change);
    const std::string second = studio.convert("b.ts", second_source + change);
    const std::string file = studio.join("all.ts", {first, second, first});
    for (const Title& title : {ingest(file), record(file)}) {
      CHECK(title.notes == "");
      CHECK(title.frames.size() == 225);
      CHECK(std::abs(title.seconds() - 9) < 0.3);
      CHECK(std::abs(pitch_at(studio.mp4_of(title), 4) - 1000) < 5);
      CHECK(std::abs(pitch_at(studio.mp4_of(title), 8) - 300) < 5);
    }
  }
}

TEST_CASE("sound that changes its rate or channels keeps its pitch and its time") {
  const Studio studio;
  const std::string first =
      studio.convert("a.ts", pattern(2) + tone(2, 300) + h264 + "-c:a aac -ar 32000");
  const std::string second_source = pattern(4) + tone(4, 1000) + h264 + "-c:a aac ";
  for (const std::string change : {"-ar 16000", "-ar 48000 -ac 2", "-ar 32000 -ac 6"}) {
    CAPTURE(change);
    const std::string file =
        studio.join("all.ts", {first, studio.convert("b.ts", second_source + change), first});
    for (const Title& title : {ingest(file), record(file)}) {
      CHECK(contains(title.notes, "changes its rate or channels"));
      const std::string mp4 = studio.mp4_of(title);
      for (const auto& [time, pitch] : {std::pair(1.4, 300), {2.4, 1000}, {5.5, 1000}, {6.5, 300}})
        CHECK(std::abs(pitch_at(mp4, time) - pitch) < 8);
      CHECK(std::abs(title.seconds() - 8) < 0.4);
    }
  }
}

TEST_CASE("bare AAC that changes its rate keeps its length") {
  const Studio studio;
  const Title title =
      ingest(studio.join("both.aac", {studio.convert("a.aac", tone(3) + "-ar 22050"),
                                      studio.convert("b.aac", tone(3))}));
  CHECK(std::abs(title.seconds() - 6) < 0.2);
}

TEST_CASE("a broadcast's sound goes on in another codec") {
  const Studio studio;
  for (const int seconds : {2, 9}) {
    const std::string file = studio.join(
        "both.ts",
        {studio.convert("a.ts", pattern(seconds) + tone(seconds, 300) + h264 + "-c:a aac"),
         studio.convert("b.ts", pattern(3) + tone(3, 1000) + h264 + "-c:a ac3 -ac 6")});
    const Title title = ingest(file);
    REQUIRE(title.presentation().getTracks().size() == 2);
    CHECK(title.track(1).getChannels() == 6);
    CHECK(std::abs(title.seconds() - (seconds + 3)) < 0.2);
    CHECK(std::abs(pitch_at(studio.mp4_of(title), seconds - 1) - 300) < 5);
    CHECK(std::abs(pitch_at(studio.mp4_of(title), seconds + 1) - 1000) < 5);
  }
}

TEST_CASE("a film in 5.1 keeps its channels after an opening in stereo") {
  const Studio studio;
  for (const std::string codec : {"-c:a ac3", "-c:a aac"}) {
    const Title title =
        ingest(studio.join("both.ts", {studio.convert("a.ts", tone(9) + codec + " -ac 2"),
                                       studio.convert("b.ts", tone(9) + codec + " -ac 6")}));
    CHECK(title.track(0).getChannels() == 6);
  }
}

}  // namespace
}  // namespace nadcast::test
