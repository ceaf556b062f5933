// What browsers cannot play becomes H.264 and AAC, and the user is told.
#include <doctest/doctest.h>

#include <cmath>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("old codecs are transcoded with every frame, in step") {
  const Studio studio;
  const Title title = ingest(studio.film("old.mkv", "-c:v mpeg4 -bf 2 -c:a pcm_s16le"));
  CHECK(title.notes ==
        "video is mpeg4, which browsers cannot play: transcoding to H.264\n"
        "audio is pcm_s16le, which browsers cannot play: transcoding to AAC\n");
  CHECK(title.track(0).getTranscoded());
  CHECK(title.track(0).getSegments().size() == 3);
  for (const std::string& form : studio.publish(title)) {
    CHECK(picture_hashes(form).size() == 150);
    CHECK(std::abs(beep_after_flash(form)) < 0.002);
  }
}

TEST_CASE("only the track that needs it is transcoded") {
  const Studio studio;
  const Title title = ingest(studio.film("odd.mp4", h264 + "-vf scale=63:47 -pix_fmt yuv444p"));
  CHECK(title.notes ==
        "video is h264 in yuv444p, which browsers cannot play: transcoding to H.264\n");
  CHECK_FALSE(title.track(1).getTranscoded());
  CHECK(probe(studio.publish(title)[1], "stream=width,height,pix_fmt") == "64\n48\nyuv420p\n");
}

TEST_CASE("a codec's name is not enough for it to be copied") {
  const Studio studio;
  const std::string side = "-af 'pan=5.1(side)|FL=c0|FR=c0|FC=c0' ";
  const std::array<std::string, 3> kinds[] = {
      {"lossless.mp4", "-c:v libx264 -qp 0 -pix_fmt yuv420p", "h264 High 4:4:4 Predictive,"},
      {"main.ts", h264 + "-c:a aac -profile:a aac_main", "aac Main,"},
      {"side.mp4", h264 + side + "-c:a aac", "aac with a custom channel layout"},
      {"side.ts", h264 + side + "-c:a aac", "aac with a custom channel layout"},
      {"discrete.mkv", h264 + "-ac 2 -c:a libopus -mapping_family 255", "opus with a custom"}};
  for (const auto& [name, options, flaw] : kinds) {
    const Title title = ingest(studio.film(name, options, 2));
    CAPTURE(title.notes);
    CHECK(contains(title.notes, flaw));
    CHECK(title.track(0).getTranscoded() != title.track(1).getTranscoded());
  }
  CHECK(record(studio.dir / "side.ts").track(1).getTranscoded());
}

TEST_CASE("all sound ends up in one codec") {
  const Studio studio;
  const auto codecs = [&](const std::string& options) {
    const Title title = ingest(studio.film("a.mkv", h264 + "-map 0 -map 1 -map 1 " + options, 1));
    return std::string(title.track(1).getCodec().cStr()) + ' ' + title.track(2).getCodec().cStr();
  };
  CHECK(codecs("-c:a libopus") == "opus opus");
  CHECK(codecs("-c:a:0 aac -c:a:1 libopus") == "mp4a.40.2 mp4a.40.2");
  CHECK(codecs("-c:a:0 flac -c:a:1 ac3") == "mp4a.40.2 mp4a.40.2");
}

TEST_CASE("PCM in MP4 is read with the size that its configuration states") {
  const Studio studio;
  const auto word = [](size_t value) { return std::string{0, 0, 0, static_cast<char>(value)}; };
  const std::tuple<const char*, const char*, char, char> kinds[] = {
      {"pcm_s24le", "ipcm", 1, 24}, {"pcm_s32be", "ipcm", 0, 32}, {"pcm_f32le", "fpcm", 1, 32}};
  for (const auto& [codec, type, is_little_endian, bits] : kinds) {
    // FFmpeg 5 cannot write it, so QuickTime's sample entry is replaced.
    std::string bytes = read_file(studio.convert("a.mov", tone(2) + "-c:a " + codec));
    const size_t at = bytes.rfind("stsd") + 12;
    const size_t size = static_cast<uint8_t>(bytes[at + 3]);
    std::string entry = word(size) + type + word(0) + word(1) + word(0) + word(0) +
                        std::string("\0\1\0\x10\0\0\0\0\xbb\x80\0\0", 12) + word(14) + "pcmC" +
                        word(0) + is_little_endian + bits;
    entry += word(size - entry.size()) + "free";
    write_file(studio.dir / "a.mp4", bytes.replace(at, entry.size(), entry));
    for (const Title& title : {ingest(studio.dir / "a.mp4"), record(studio.dir / "a.mp4")}) {
      CHECK(std::abs(title.seconds() - 2) < 0.05);
      CHECK(std::abs(pitch_at(studio.mp4_of(title), 1) - 440) < 5);
    }
  }
}

TEST_CASE("frames keep their own times when the rate varies") {
  const Studio studio;
  const std::string source =
      studio.film("varies.mkv", "-an -vf 'select=lt(mod(n\\,17)\\,9)' -fps_mode vfr -c:v ffv1");
  const auto times = [](const std::string& file) {
    return output_of("ffprobe -v error -show_entries packet=pts_time -of csv=p=0 " + file +
                     " | sort -n");
  };
  CHECK(times(studio.publish(ingest(source))[1]) == times(source));
}

TEST_CASE("a gap in the sound becomes silence") {
  const Studio studio;
  const Title title =
      ingest(studio.film("gap.mkv", h264 + "-af 'aselect=not(between(t\\,0.2\\,0.8))' -c:a ac3"));
  const std::string mp4 = studio.publish(title)[1];
  CHECK(std::abs(beep_after_flash(mp4)) < 0.025);
  CHECK(frame_hashes(mp4, "-map 0:a").size() >= 6 * 48'000 / 1024);
}

TEST_CASE("a cut between key frames stays where it was made") {
  const Studio studio;
  const std::string cut =
      studio.convert("cut.mp4", "-ss 2.5 -i " + studio.film("whole.mp4", h264) + " -c copy");
  const Title title = ingest(cut);
  CHECK(contains(title.notes, "video is cut between key frames: transcoding"));
  CHECK(picture_hashes(studio.publish(title)[0]).size() == picture_hashes(cut).size());
  CHECK(std::abs(beep_after_flash(studio.publish(title)[0])) < 0.025);
}

TEST_CASE("real recordings keep their length") {
  const std::pair<std::string, double> lengths[] = {{"movie2/movie-hello.mpeg", 8.32},
                                                    {"movie2/movie-hello.ogg", 8.34},
                                                    {"audio1/debian.mp3", 5.41},
                                                    {"audio1/debian.ogg", 5.41},
                                                    {"audio1/debian.wav", 5.41}};
  for (const auto& recording : lengths) {
    CAPTURE(recording.first);
    const Title title = ingest(recordings + recording.first);
    CHECK(contains(title.notes, "transcoding to AAC"));
    CHECK_FALSE(contains(title.notes, "cut off"));
    CHECK(std::abs(title.seconds() - recording.second) < 0.05);
  }
}

TEST_CASE("cover art is not video") {
  const Studio studio;
  const Title title = ingest(studio.film(
      "song.flac", "-map 0 -map 1 -vf trim=end_frame=1 -c:v png -disposition:v attached_pic"));
  CHECK(title.notes == "track 2 (cover art, png) is kept only as the thumbnail\n");
  CHECK(title.presentation().hasThumbnail());
  REQUIRE(title.presentation().getTracks().size() == 1);
  CHECK(title.track(0).getKind() == wire::Track::Kind::AUDIO);
}

TEST_CASE("--transcode and --copy overrule the choice") {
  const Studio studio;
  const Title transcoded = ingest(studio.film("fine.mp4", h264), "--transcode");
  CHECK(transcoded.track(0).getTranscoded());
  CHECK(transcoded.track(1).getTranscoded());

  const std::string old = studio.film("old.mkv", "-c:v mpeg4 -c:a ac3");
  const Title copied = ingest(old, "--copy");
  CHECK(contains(copied.notes, "video is mpeg4, which browsers may not play"));
  CHECK(copied.track(1).getCodec() == "ac-3");
  CHECK(picture_hashes(studio.publish(copied)[1]) == picture_hashes(old));

  CHECK(ingest(recordings + "audio1/debian.wav", "--copy").failure ==
        "audio is pcm_s16le, which MP4 cannot hold: store it without --copy");
}

}  // namespace
}  // namespace nadcast::test
