#include "media/playlist.hpp"

#include <capnp/message.h>
#include <doctest/doctest.h>

#include "media/dash.hpp"
#include "media/webvtt.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

// Two segments of 2 s, the second twice the size of the first, and a dense one of 0.5 s.
void add_segments(wire::Track::Builder track, uint32_t size) {
  auto segments = track.initSegments(3);
  for (unsigned index = 0; index < 3; ++index) {
    segments[index].setSize(index == 1 ? 2 * size : size);
    segments[index].setDurationUs(index == 2 ? 500'000 : 2'000'000);
  }
}

// A video track, and an audio track in each language.
wire::Presentation::Reader make_film(capnp::MessageBuilder& message,
                                     std::initializer_list<const char*> languages) {
  auto presentation = message.initRoot<wire::Presentation>();
  auto tracks = presentation.initTracks(static_cast<unsigned>(1 + languages.size()));
  tracks[0].setCodec("avc1.64001f");
  tracks[0].setWidth(1280);
  tracks[0].setHeight(720);
  add_segments(tracks[0], 90'000);
  for (unsigned index = 1; const char* language : languages) {
    auto track = tracks[index++];
    track.setKind(wire::Track::Kind::AUDIO);
    track.setCodec("mp4a.40.2");
    track.setLanguage(language);
    track.setChannels(2);
    add_segments(track, 9000);
  }
  return presentation;
}

TEST_CASE("the master playlist states true rates, and names each rendition differently") {
  capnp::MallocMessageBuilder message;
  CHECK(master_playlist(make_film(message, {"eng", "eng"}), {}) ==
        "#EXTM3U\n#EXT-X-VERSION:6\n"
        "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"audio\",NAME=\"eng\",LANGUAGE=\"en\","
        "DEFAULT=YES,AUTOSELECT=YES,CHANNELS=\"2\",URI=\"1.m3u8\"\n"
        "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"audio\",NAME=\"eng (2)\",LANGUAGE=\"en\","
        "DEFAULT=NO,AUTOSELECT=NO,CHANNELS=\"2\",URI=\"2.m3u8\"\n"
        "#EXT-X-STREAM-INF:BANDWIDTH=950400,AVERAGE-BANDWIDTH=704000,"
        "CODECS=\"avc1.64001f,mp4a.40.2\",RESOLUTION=1280x720,AUDIO=\"audio\"\n"
        "0.m3u8\n");
}

TEST_CASE("a silent film has no audio group") {
  capnp::MallocMessageBuilder message;
  CHECK_FALSE(contains(master_playlist(make_film(message, {}), {}), "AUDIO"));
}

TEST_CASE("all tracks state one target duration") {
  capnp::MallocMessageBuilder message;
  const auto film = make_film(message, {"eng"});
  message.getRoot<wire::Presentation>().getTracks()[0].getSegments()[1].setDurationUs(7'600'000);
  for (const uint32_t track : {0, 1})
    CHECK(contains(media_playlist(film, track, {}), "TARGETDURATION:8\n"));
}

TEST_CASE("a language tag cannot break out of its quotes") {
  capnp::MallocMessageBuilder message;
  CHECK(contains(master_playlist(make_film(message, {"en\",\r\n#X"}), {}), R"(LANGUAGE="enx",)"));
}

TEST_CASE("sound in several codecs has a group and a variant for each") {
  capnp::MallocMessageBuilder message;
  const auto film = make_film(message, {"eng", "fra"});
  message.getRoot<wire::Presentation>().getTracks()[2].setCodec("opus");
  const std::string master = master_playlist(film, {});
  CHECK(contains(master, R"(GROUP-ID="audio-Opus",NAME="fra",LANGUAGE="fr",DEFAULT=YES)"));
  CHECK(contains(master, R"(CODECS="avc1.64001f,mp4a.40.2",RESOLUTION=1280x720,AUDIO="audio")"));
  CHECK(contains(master, R"(CODECS="avc1.64001f,Opus",RESOLUTION=1280x720,AUDIO="audio-Opus")"));
  CHECK_FALSE(contains(master_playlist(film, {.has_one_sound_codec = true}), "Opus"));
}

TEST_CASE("a track's name stays text") {
  capnp::MallocMessageBuilder message;
  const auto film = make_film(message, {"eng", "fra"});
  for (auto track : message.getRoot<wire::Presentation>().getTracks())
    track.setName(" \"A\",\n#B <&> {$c} \xff\\");
  CHECK(contains(master_playlist(film, {}), "NAME=\"'A', #B <&> {＄c} \uFFFD＼\","));
  CHECK(contains(master_playlist(film, {}), "＼ (2)\","));
  CHECK(contains(dash_manifest(film, {}), "<Label>\"A\", #B &lt;&amp;&gt; {$c} \uFFFD\\</Label>"));
}

TEST_CASE("DASH has subtitles as one file, timed from the start of its period") {
  capnp::MallocMessageBuilder message;
  const auto film = make_film(message, {});
  auto cues = message.getRoot<wire::Presentation>().initSubtitles(1)[0].initCues(3);
  for (uint64_t second = 0; auto cue : cues) {
    cue.setStartUs(second * 1'500'000);
    cue.setEndUs(++second * 1'500'000);
    cue.setText(std::to_string(second));
  }
  CHECK(contains(dash_manifest(film, {}), "<BaseURL>subtitles/0.vtt</BaseURL>\n      </Repr"));
  CHECK(contains(dash_manifest(film, {3.0}), "<BaseURL>subtitles/p0.vtt</BaseURL>"));
  CHECK(webvtt(film.getSubtitles()[0], period_start_us(film, 3.0))
            .ends_with(".000\n\n00:00:00.000 --> 00:00:01.000\n2\n"
                       "\n00:00:01.000 --> 00:00:02.500\n3\n"));
}

TEST_CASE("a start time leaves out earlier segments and keeps the numbers") {
  capnp::MallocMessageBuilder message;
  const auto film = make_film(message, {"eng"});
  CHECK(contains(media_playlist(film, 1, {}), "#EXTINF:2.000000,\n1/0.m4s\n"));
  CHECK(media_playlist(film, 1, 3.0) == R"(#EXTM3U
#EXT-X-VERSION:6
#EXT-X-TARGETDURATION:2
#EXT-X-MEDIA-SEQUENCE:1
#EXT-X-PLAYLIST-TYPE:VOD
#EXT-X-MAP:URI="1/init.mp4"
#EXTINF:2.000000,
1/1.m4s
#EXTINF:0.500000,
1/2.m4s
#EXT-X-ENDLIST
)");
}

TEST_CASE("a start outside the title is taken as its nearest segment") {
  capnp::MallocMessageBuilder message;
  const auto video = make_film(message, {}).getTracks()[0];
  CHECK(Timeline(video).index_at(-1) == 0);
  CHECK(Timeline(video).index_at(2) == 1);
  CHECK(Timeline(video).index_at(1e30) == 2);
}

}  // namespace
}  // namespace nadcast::test
