// How the level is cut, timed and indexed.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "media/plain_mp4.hpp"
#include "media/playlist.hpp"
#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

std::vector<uint32_t> durations_ms(wire::Track::Reader track) {
  std::vector<uint32_t> durations;
  for (const auto segment : track.getSegments()) {
    durations.push_back(segment.getDurationUs() / 1000);
  }
  return durations;
}

// The track of each segment, in the level's order. Checks that they fill the level exactly.
std::string track_order(const Title& title) {
  std::map<uint64_t, std::pair<char, uint32_t>> segments;
  for (const auto track : title.presentation().getTracks()) {
    const char letter = track.getKind() == wire::Track::Kind::VIDEO ? 'V' : 'A';
    for (const auto segment : track.getSegments()) {
      segments[segment.getOffset()] = {letter, segment.getSize()};
    }
  }
  std::string order;
  uint64_t end = 0;
  for (const auto& [offset, segment] : segments) {
    REQUIRE(offset == end);
    CHECK(title.level.substr(offset + 4, 4) == "moof");
    order += segment.first;
    end += segment.second;
  }
  CHECK(end == title.level.size());
  return order;
}

TEST_CASE("tracks are cut together at key frames, and chunks tell the time") {
  const Studio studio;
  const Title title = ingest(studio.film("a.mp4", h264 + "-g 30"));
  CHECK(durations_ms(title.track(0)) == std::vector<uint32_t>{2400, 2400, 1200});
  CHECK(track_order(title) == "VAVAVA");

  REQUIRE(title.chunks.size() == 3);
  CHECK(title.chunks[0].end_offset == title.track(0).getSegments()[1].getOffset());
  CHECK(title.chunks[0].until_us == 2'400'000);
  CHECK(title.chunks[2].until_us == 6'000'000);
  CHECK(title.chunks[2].progress == 1);
}

TEST_CASE("within a run, time grows in step with the bytes") {
  const Title title = ingest(recordings + "movie1/VID_20191220_170832.mp4");
  REQUIRE(title.chunks.size() > 2);
  for (const Title::Chunk& chunk : title.chunks) {
    const uint64_t expected = title.chunks.back().until_us * chunk.end_offset / title.level.size();
    CHECK(chunk.until_us - expected <= 1);
  }
}

TEST_CASE("a track that ends early is stored at its own time, not at the end") {
  const Studio studio;
  const Title short_picture = ingest(studio.film("a.mp4", h264 + "-vf trim=end=4", 140));
  CHECK(track_order(short_picture).starts_with("VAVAAA"));
  CHECK(std::ranges::max(durations_ms(short_picture.track(1))) < 2500);

  // Unlike AAC, Opus gets no silence.
  CHECK(track_order(ingest(studio.film("b.mp4", h264 + "-af atrim=end=3 -c:a libopus", 8))) ==
        "VAVAVV");
}

TEST_CASE("sound alone and picture alone are cut every two seconds") {
  const Studio studio;
  CHECK(track_order(ingest(studio.film("sound.m4a", "-vn", 5))) == "AAA");
  CHECK(track_order(ingest(studio.film("picture.mp4", h264 + "-an", 5))) == "VVV");
}

TEST_CASE("rare key frames force cuts, and players are still sent to key frames") {
  const Studio studio;
  const std::string source = studio.film("a.mp4", h264 + "-g 375", 30);
  const Title title = ingest(source);
  CHECK(durations_ms(title.track(0)) == std::vector<uint32_t>{10'480, 4520, 10'480, 4520});
  for (const auto track : title.presentation().getTracks()) {
    CHECK(Timeline(track).index_at(14.999) == 0);
    CHECK(Timeline(track).index_at(15) == 2);
    CHECK(Timeline(track).index_at(28) == 2);
  }

  const auto pictures = picture_hashes(source);
  const auto forms = studio.publish(title, 28);
  CHECK(picture_hashes(forms[0]) == std::vector(pictures.begin() + 375, pictures.end()));

  const std::string sought =
      studio.convert("sought.nut", "-ss 28 -i " + forms[1] + " -c:v rawvideo -c:a pcm_s16le");
  CHECK(picture_hashes(sought) == std::vector(pictures.begin() + 700, pictures.end()));
  CHECK(std::abs(beep_after_flash(sought)) < 0.002);
}

TEST_CASE("the MP4's header alone tells its duration") {
  const Studio studio;
  const Title title = ingest(studio.film("a.mp4", h264, 20));
  const auto header = title.presentation().getMp4Header();
  // All but the first run is blanked out, which would stop a reader that walks the fragments.
  std::string level = title.level.substr(0, title.track(0).getSegments()[1].getOffset());
  level.resize(title.level.size());
  write_file(studio.dir / "blank.mp4", std::string(header.begin(), header.end()) + level);
  CHECK(std::stod(probe(studio.dir / "blank.mp4", "format=duration")) ==
        doctest::Approx(20).epsilon(0.002));
}

TEST_CASE("the plain MP4 has the frames of the fragmented one, at the same times") {
  const Studio studio;
  for (const std::string& file :
       {studio.film("a.ts", h264 + "-c:a aac"),
        studio.film("a.mkv", h264 + "-map 0 -map 1 -map 1 -c:a libopus")}) {
    CAPTURE(file);
    const Title title = ingest(file);
    const ByteBuffer header = plain_header(title.presentation()).value();
    const std::string plain(header.begin(), header.end());
    CHECK_FALSE(contains(plain, "mvex"));
    write_file(studio.dir / "plain.mp4", plain + title.level);
    const auto packets = [](const std::string& mp4) {
      return output_of(
          "ffprobe -v error -ignore_editlist 1 -show_entries packet=stream_index,pts,data_hash "
          "-show_data_hash md5 -of csv " +
          mp4 + " | grep -o '^packet.*MD5.*' | sed 's/,side_data//' | sort");
    };
    CHECK(packets(studio.dir / "plain.mp4") == packets(studio.mp4_of(title)));
    CHECK(picture_hashes(studio.dir / "plain.mp4") == picture_hashes(file));
    CHECK(std::abs(beep_after_flash(studio.dir / "plain.mp4")) < 0.025);
  }
}

TEST_CASE("the frames that ingest calls disposable are those that a decoder can skip") {
  const Studio studio;
  std::string codec = h264;
  SUBCASE("H.264, where some B frames are referred to") {}
  SUBCASE("HEVC") {
    codec = "-c:v libx265 -x265-params log-level=none -g 25 ";
  }
  const std::string file = studio.film("film.ts", codec + "-an");
  const Title title = ingest(file, "--copy");
  REQUIRE(title.frames.size() == 150);
  const auto needed = std::ranges::count(title.frames, false, &Title::Frame::is_disposable);
  CHECK(needed < 120);
  CHECK(std::to_string(needed) + '\n' ==
        output_of("ffmpeg -v error -skip_frame noref -i " + quote(file) +
                  " -fps_mode passthrough -f framemd5 - | grep -vc '^#'"));
  CHECK(title.frames.back().offset + title.frames.back().size == title.level.size());
}

}  // namespace
}  // namespace nadcast::test
