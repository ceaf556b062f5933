// Text subtitles, in the file or beside it, come out as WebVTT.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include "media/webvtt.hpp"
#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

const std::string heading = "WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000\n";

std::string vtt_of(const Title& title, unsigned number = 0) {
  REQUIRE_MESSAGE(number < title.presentation().getSubtitles().size(), title.notes);
  return webvtt(title.presentation().getSubtitles()[number]);
}

Title ingest_with(const Studio& studio, const std::string& film, const std::string& subtitles,
                  const std::string& label = "") {
  write_file(studio.dir / "upload", subtitles + read_file(film));
  return ingest(studio.dir / "upload", fmt::format("--subtitles {}:{}", subtitles.size(), label));
}

TEST_CASE("embedded subtitles keep their time, language and emphasis") {
  const Studio studio;
  write_file(studio.dir / "words.srt",
             "1\n00:00:01,000 --> 00:00:02,500\n<i>Où</i> & a < b\nnext\n");
  const std::string inputs =
      fmt::format("-i {} -i {} -map 0 -map 1 -c copy -metadata:s:s language=fra ",
                  studio.film("plain.mkv", h264 + "-an"), studio.dir / "words.srt");
  const std::pair<const char*, const char*> kinds[] = {{"a.mp4", "-c:s mov_text"},
                                                       {"a.mkv", "-c:s srt -output_ts_offset 100"},
                                                       {"b.mkv", "-c:s ass"}};
  for (const auto& [name, options] : kinds) {
    const Title title = ingest(studio.convert(name, inputs + options));
    CHECK(title.notes == "");
    CHECK(vtt_of(title) ==
          heading + "\n00:00:01.000 --> 00:00:02.500\n<i>Où</i> &amp; a &lt; b\nnext\n");
    CHECK(title.presentation().getSubtitles()[0].getLanguage() == "fra");
  }
}

TEST_CASE("WebVTT in Matroska is read as mkvmerge writes it") {
  const Studio studio;
  write_file(studio.dir / "a.vtt", "WEBVTT\n\n00:40.000 --> 00:41.000\nate\n");
  std::string bytes =
      read_file(studio.convert("a.mkv", pattern(42, "64x48") + "-i " + studio.dir / "a.vtt" +
                                            " -c:s copy -write_crc32 0 " + h264));
  // ffmpeg writes WebM's kind, whose blocks begin with two more lines.
  const std::string webm = "D_WEBVTT/SUBTITLES";
  bytes.replace(bytes.find(webm), webm.size(), "S_TEXT/WEBVTT" + std::string(5, '\0'));
  bytes.replace(bytes.find("\n\nate"), 2, "pl");
  write_file(studio.dir / "a.mkv", bytes);
  CHECK(vtt_of(ingest(studio.dir / "a.mkv")) ==
        heading + "\n00:00:40.000 --> 00:00:41.000\nplate\n");
}

TEST_CASE("a file of subtitles may be in any usual encoding") {
  const Studio studio;
  const std::string film = studio.film("film.mp4", h264, 1);
  const std::string french =
      "Où êtes-vous allés l’été dernier ? À côté de la forêt, près du château.";
  const std::string russian =
      "Сегодня вечером мы пойдём в кино, а потом будем долго гулять по городу.";
  const std::string chinese =
      "今天晚上我们一起去看电影，然后在城市里慢慢地散步，你觉得这个主意怎么样？";
  const std::pair<const char*, std::string> texts[] = {
      {"UTF-8", french},
      {"UTF-16", chinese},
      {"UTF-16BE", russian},
      {"WINDOWS-1252", french},
      {"WINDOWS-1251", russian},
      {"KOI8-R", russian},
      {"GBK", chinese},
      {"WINDOWS-1250",
       "Dziś wieczorem pójdziemy do kina, a później będziemy długo spacerować po mieście, jeśli "
       "chcesz."},
      {"WINDOWS-1253",
       "Άκουσε, απόψε θα πάμε στον κινηματογράφο και μετά θα περπατήσουμε στην πόλη."},
      {"SHIFT_JIS", "今夜は一緒に映画を見に行って、そのあと街をゆっくり散歩しましょう。"},
      {"EUC-KR", "오늘 저녁에 우리는 함께 영화를 보고 나서 시내를 천천히 산책할 것입니다."}};
  for (const auto& [encoding, text] : texts) {
    write_file(studio.dir / "words",
               fmt::format("1\r\n00:00:00,100 --> 00:00:00,900\r\n{}\r\n", text));
    const Title title = ingest_with(
        studio, film,
        output_of(fmt::format("iconv -f UTF-8 -t {} {}", encoding, studio.dir / "words")));
    CHECK(vtt_of(title) == fmt::format("{}\n00:00:00.100 --> 00:00:00.900\n{}\n", heading, text));
    CHECK(contains(title.notes, "reading it as") != std::string_view(encoding).starts_with("UTF"));
  }
}

TEST_CASE("untidy subtitles are read, and their text stays text") {
  const Studio studio;
  const Title title =
      ingest_with(studio, studio.film("film.mp4", h264, 1),
                  "\xEF\xBB\xBF\n\n00:00:03.000 --> 00:00:04.000\n{\\an8}<b>a <i>b</b> c</i> --> "
                  "d\n\n7\n0:00:01,000 --> 0:00:02,000\n<font color=red>first</font>",
                  "pt_BR.forced");
  CHECK(vtt_of(title) == heading +
                             "\n00:00:01.000 --> 00:00:02.000\nfirst\n\n00:00:03.000 --> "
                             "00:00:04.000\n<b>a <i>b</i></b><i> c</i> --&gt; d\n");
  CHECK(contains(
      read_file(studio.publish(title)[0]),
      R"x(TYPE=SUBTITLES,GROUP-ID="subtitles",NAME="pt-BR (forced)",LANGUAGE="pt-BR",DEFAULT=NO,AUTOSELECT=YES,FORCED=YES,URI="subtitles/0.m3u8")x"));
}

TEST_CASE("one odd character does not spoil the rest") {
  const Studio studio;
  const std::string film = studio.film("film.mp4", h264, 1);
  const auto cues_in = [&](const char* encoding, const std::string& text) {
    std::string cues;
    for (int i = 0; i < 100; ++i)
      cues += fmt::format("{}\n00:00:01,000 --> 00:00:02,000\n{} {}\n\n", i + 1, text, i);
    write_file(studio.dir / "words", cues);
    return output_of(fmt::format("iconv -f UTF-8 -t {} {}", encoding, studio.dir / "words"));
  };
  const std::string text = "今夜は一緒に映画を見に行って、そのあと街をゆっくり散歩しましょう。";
  const std::string last = "101\n00:00:03,000 --> 00:00:04,000\n";
  for (const std::string& bytes :
       {cues_in("CP932", text) + last + "\x87\x40\n", cues_in("UTF-8", text) + last + "Ren\xE9\n",
        cues_in("UTF-16", text) + "x"})
    CHECK(contains(vtt_of(ingest_with(studio, film, bytes)), text + " 99\n"));
}

TEST_CASE("styles in WebVTT, entities and short times lose no cue") {
  const Studio studio;
  const std::string film = studio.film("film.mp4", h264, 1);
  for (const char* text :
       {"WEBVTT\n\nSTYLE\n::cue{color:red}\n\n00:01.000 --> 00:02.000\n&quot;A&amp;B&#39;\n",
        "1\n00:01,000 --> 00:00:02\n&quot;A&amp;B&#39;\n"})
    CHECK(vtt_of(ingest_with(studio, film, text)) ==
          heading + "\n00:00:01.000 --> 00:00:02.000\n&quot;A&amp;B&#39;\n");
}

TEST_CASE("a file that holds no subtitles costs only a note") {
  const Studio studio;
  const std::string film = studio.film("film.mp4", h264, 1);
  for (const std::string& junk :
       {std::string(), std::string("#EXTM3U\nother.ts\n"), read_file(film)}) {
    const Title title = ingest_with(studio, film, junk, "en");
    CHECK(title.notes == "the file of subtitles (en) is left out: it has no readable text\n");
    CHECK(title.level == ingest(film).level);
  }
}

}  // namespace
}  // namespace nadcast::test
