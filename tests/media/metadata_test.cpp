// Names, roles, chapters and captions reach the player.
#include <doctest/doctest.h>

#include "tests/media/clips.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("tracks keep their names and roles, and the default subtitles stay the default") {
  const Studio studio;
  write_file(studio.dir / "a.srt", "1\n00:00:01,000 --> 00:00:02,000\nhello\n");
  const std::string inputs =
      pattern(3) + tone(3) + "-i " + studio.dir / "a.srt" +
      " -map 0 -map 1 -map 1 -map 1 -map 2 -map 2 " + h264 +
      "-c:a aac -metadata:s:a language=eng -metadata:s:a:0 title=Director -disposition:a:0 comment "
      "-metadata:s:a:1 title=Théâtre -disposition:a:1 default -disposition:a:2 "
      "visual_impaired+descriptions "
      "-disposition:s:0 hearing_impaired+captions -metadata:s:s:1 title=Signs -disposition:s:1 "
      "default ";
  for (const std::string& file :
       {studio.convert("a.mkv", inputs), studio.convert("a.mp4", inputs + "-c:s mov_text")}) {
    CAPTURE(file);
    const auto forms = studio.publish(ingest(file));
    const std::string master = read_file(forms[0]);
    CAPTURE(master);
    CHECK(contains(master, R"(NAME="Théâtre",LANGUAGE="en",DEFAULT=YES)"));
    CHECK(contains(master, R"(NAME="Director",LANGUAGE="en",DEFAULT=NO,AUTOSELECT=NO)"));
    CHECK(contains(
        master,
        R"x(NAME="eng (description)",LANGUAGE="en",DEFAULT=NO,AUTOSELECT=YES,CHARACTERISTICS="public.accessibility.describes-video")x"));
    CHECK(contains(master, R"x(NAME="Subtitles (hard of hearing)",DEFAULT=NO)x"));
    CHECK(contains(master, R"(NAME="Signs",DEFAULT=YES)"));
    const std::string manifest = read_file(studio.dir / "title/master.mpd");
    for (const char* part :
         {"<Label>Théâtre<", "<Label>Signs<", "\"commentary\"", "\"description\"", "\"caption\""})
      CHECK(contains(manifest, part));

    const Title again = ingest(forms[1]);
    CHECK(again.track(2).getName() == "Director");
    CHECK(again.track(2).getRole() == wire::TrackRole::COMMENTARY);
  }
}

TEST_CASE("an MP4's track may be named in its handler") {
  const Studio studio;
  const Title title = ingest(
      studio.film("a.mp4", h264 + "-map 0 -map 1 -map 1 -metadata:s:a:1 handler_name=Director", 1));
  CHECK(title.track(1).getName() == "");
  CHECK(title.track(2).getName() == "Director");
}

TEST_CASE("chapters are kept, in the MP4 too") {
  const Studio studio;
  write_file(studio.dir / "chapters",
             ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=2\ntitle=One\n"
             "[CHAPTER]\nTIMEBASE=1/1\nSTART=2\nEND=4\ntitle=Två\n");
  for (const char* name : {"a.mkv", "a.mp4"}) {
    const Title title =
        ingest(studio.convert(name, pattern(4) + "-i " + studio.dir / "chapters" + ' ' + h264));
    CHECK(title.notes == "");
    const auto chapters = title.presentation().getChapters();
    REQUIRE(chapters.size() == 2);
    CHECK(chapters[1].getStartUs() == 2'000'000);
    CHECK(chapters[1].getEndUs() == 4'000'000);
    CHECK(probe(studio.mp4_of(title), "chapter=start_time:chapter_tags=title") ==
          "0.000000\nOne\n2.000000\nTvå\n");
  }
}

TEST_CASE("closed captions are announced, whether copied or transcoded") {
  const Studio studio;
  // A control code on CC1 and one on CC3, in an SEI unit before each slice.
  const std::string captions(
      "\0\0\1\x06\x04\x11\xb5\0\x31GA94\x03\x42\xff\xfc\x94\x2c\xfd\x15\x2c\xff\x80", 24);
  const std::string slice("\0\0\1\x65", 4);
  std::string bytes = read_file(studio.convert("plain.h264", pattern(1) + "-c:v libx264 -g 1"));
  for (size_t at = 0; (at = bytes.find(slice, at)) != std::string::npos; at += captions.size() + 1)
    bytes.insert(at, captions);
  write_file(studio.dir / "a.h264", bytes);
  const std::string mp4 = studio.convert("a.mp4", "-i " + studio.dir / "a.h264" + " -c copy");
  for (const std::string& file : {mp4, studio.convert("a.ts", "-i " + mp4 + " -c copy"),
                                  studio.convert("b.ts", "-i " + mp4 + " -c:v mpeg2video")}) {
    CAPTURE(file);
    const std::string master = read_file(studio.publish(ingest(file))[0]);
    CHECK(contains(master, R"(INSTREAM-ID="CC1")"));
    CHECK(contains(master, R"(CLOSED-CAPTIONS="captions")"));
    CHECK(contains(read_file(studio.dir / "title/master.mpd"), R"(value="CC1=und;CC3=und")"));
  }
  CHECK_FALSE(
      contains(read_file(studio.publish(ingest(studio.film("b.mp4", h264, 1)))[0]), "CAPTIONS"));
}

}  // namespace
}  // namespace nadcast::test
