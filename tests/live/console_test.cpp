// The console, in a real browser.
#include <doctest/doctest.h>

#include "tests/live/browser.hpp"

namespace nadcast::test {
namespace {

const std::string enter_key = "\uE007";
const std::string video = "$('#video')";

void give_token(const Cluster& cluster, const Browser& browser) {
  browser.await_true("$('#token-dialog').open");
  browser.type("#token", cluster.succeed("tr -d '\\n' <.config/nadcast/token") + enter_key);
  browser.await_true("!$('#token-dialog').open");
}

void await_playing_past(const Browser& browser, int seconds) {
  browser.await_true(
      fmt::format("{0}.currentTime > {1} && !{0}.seeking && !{0}.paused", video, seconds));
}

void seek(const Browser& browser, int seconds) {
  browser.value(fmt::format(
      "Object.assign($('#position'), {{value: {}}}).dispatchEvent(new Event('change'))", seconds));
}

// Of two minutes. The French track is silent.
void make_film(const Cluster& cluster, const std::string& file) {
  cluster.make_video("part.mp4", 10);
  cluster.succeed(
      "ffmpeg -v error -i part.mp4 -map 0 -map 0:a -c copy -c:a:1 aac -filter:a:1 volume=0 two.mp4 "
      "&& "
      "ffmpeg -v error -stream_loop 11 -i two.mp4 -map 0 -c copy -metadata:s:a:0 language=eng "
      "-metadata:s:a:1 language=fra " +
      quote(file));
}

// Whether it has been heard to play a sound, or to play without one.
void await_sound(const Browser& browser, bool is_loud) {
  browser.value(R"(void (window.meter ??= ((context) => {
      const meter = context.createAnalyser();
      context.createMediaElementSource($('#video')).connect(meter).connect(context.destination);
      return meter; })(new AudioContext())))");
  browser.await_true(fmt::format(R"(((wave) => {{
      meter.getFloatTimeDomainData(wave);
      window.alike = !{0}.paused && {0}.readyState > 2 && wave.some((sample) => sample > 0.01) === {1} ? window.alike ?? {0}.currentTime : null;
      return alike !== null && {0}.currentTime > alike + 0.5; }})(new Float32Array(1024)))",
                                 video, is_loud));
  browser.value("window.alike = null");
}

TEST_CASE("a video is uploaded, plays, seeks, and plays on when a disk is killed from the page") {
  const std::string name = R"(<img src=x onerror=alert(1)> &amp; "50%" #1)";
  Cluster cluster;
  cluster.up("--set network_cache_mb=0");
  make_film(cluster, name + ".mp4");
  write_file(cluster.dir / (name + ".de.srt"), "1\n00:00:00,000 --> 00:02:00,000\nGrüße\n");
  const Browser browser(cluster);
  browser.open(cluster.url("/"));

  browser.await_true("$('#title-count').textContent");
  browser.type("#files", fmt::format("{0}.mp4\n{0}.de.srt", cluster.dir / name));
  give_token(cluster, browser);
  browser.await_true(
      "$('#uploads .state')?.textContent === 'Stored' && $('#titles img')?.naturalWidth === 320");
  CHECK(browser.value("$('#titles .name').textContent") ==
        R"("<img src=x onerror=alert(1)> &amp; \"50%\" #1")");

  browser.type("#titles .open", enter_key);
  await_playing_past(browser, 0);
  await_sound(browser, true);
  browser.type("#audio", "French");
  await_sound(browser, false);
  browser.type("#subtitles", "German");
  browser.await_true(video + ".textTracks[0]?.activeCues?.[0]?.text === 'Grüße'");

  browser.click("#scan-forward");
  browser.click("#scan-forward");
  browser.await_true("$('#clock').textContent.endsWith('8×') && $('#position').valueAsNumber > 20");
  browser.click("#play");
  await_playing_past(browser, 20);
  seek(browser, 60);
  await_playing_past(browser, 60);

  browser.click("#to-cluster");
  browser.await_true("$('.walker circle[cx]')");
  browser.value(video + ".onwaiting = () => window.hasStalled = true");
  browser.click("[data-disk=nad2]");
  browser.await_true("$('[data-node=nad2] .state').textContent.startsWith('down')");
  // How far ahead the browser reads is its own affair. It is to play on past what was decoded.
  cluster.await_status("[.disks[].degraded_reads] | add > 0");
  await_playing_past(browser,
                     3 + std::stoi(browser.value(fmt::format(
                             "Math.ceil({0}.buffered.end({0}.buffered.length - 1))", video))));
  CHECK(browser.value("window.hasStalled") == "null");
  CHECK(browser.value(video + ".currentSrc.includes('.m3u8')") == "true");
  CHECK(browser.value("$('#streams th').textContent === $('#titles .name').textContent") == "true");
  browser.type("[data-node=nad2] button", enter_key);
  browser.await_true("$('#health').textContent === 'healthy'");

  CHECK(browser.value("$('img[src=x]')") == "null");
  CHECK(browser.errors() == "");
  browser.value("void console.error('planted')");
  CHECK(contains(browser.errors(), "planted"));
}

// By restoring one short title's backup under each name, which runs no media process.
void store_lectures(const Cluster& cluster, int courses, int lectures) {
  cluster.succeed(
      "ffmpeg -v error -f lavfi -i testsrc2=s=64x36:r=5:d=2 -pix_fmt yuv420p -crf 45 short.mp4 && "
      "nadcast put short.mp4 && curl -fsSL -o short.backup $NADCAST_GATEWAY/watch/short.backup");
  std::string calls;
  for (int index = 0; index < courses * lectures; ++index) {
    calls += fmt::format(
        "upload-file = short.backup\nurl = "
        "{}Course%20{}%20-%20Lecture%20{}?mode=restore&tree=seq\n",
        cluster.url("/api/titles/"), 1 + index / lectures, 1 + index % lectures);
  }
  write_file(cluster.dir / "calls", calls);
  cluster.succeed(
      "curl -fsSL --parallel --parallel-max 12 --config calls "
      "-H \"Authorization: Bearer $(cat .config/nadcast/token)\" >/dev/null && nadcast rm short");
}

void await_names(const Browser& browser, const std::string& first_ones) {
  browser.await_true(
      fmt::format("([...document.querySelectorAll('#titles .name')].map((name) => "
                  "name.textContent).join() + ',')"
                  ".startsWith('{},')",
                  first_ones));
}

// With a ladder, two chapters, and a named track of commentary.
void store_talk(const Cluster& cluster, const std::string& name) {
  cluster.make_video("plain.mp4", 40);
  write_file(cluster.dir / "chapters",
             ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=30\ntitle=Opening\n"
             "[CHAPTER]\nTIMEBASE=1/1\nSTART=30\nEND=40\ntitle=Questions <b>\n");
  cluster.succeed(
      "ffmpeg -v error -i plain.mp4 -i chapters -map 0 -map 0:a -map_chapters 1 -c copy "
      "-metadata:s:a:1 title=Commentary talk.mkv && nadcast put talk.mkv --ladder 120 --name " +
      quote(name));
}

TEST_CASE("one title among 5,000 is found, linked to, played and renamed") {
  Cluster cluster;
  cluster.up();
  store_lectures(cluster, 40, 125);
  store_talk(cluster, "Course 12 - Écoute & réponse #2 (live)");
  const Browser browser(cluster);
  browser.open(cluster.url("/"));
  await_names(browser, "Course 1,Course 2,Course 3");
  browser.click("#titles li:nth-child(12) .open");
  await_names(browser, "Écoute & réponse #2 (live),Lecture 1,Lecture 2,Lecture 3");
  browser.click("#next-page");
  await_names(browser, "Lecture 60,Lecture 61");
  CHECK(browser.value("$('#page-count').textContent") == R"("of 3")");

  browser.click("#folders a");
  await_names(browser, "Course 1");
  browser.type("#search", "REPONSE course ecoute");
  browser.await_true("$('#title-count').textContent === '1 title'");
  browser.click("#titles .share");
  browser.await_true("$('#link-dialog').open");
  const std::string link = browser.value("$('#link').value");
  browser.open("about:blank");
  browser.open(link.substr(1, link.size() - 2));
  browser.await_true("!$('#player').hidden && $('#library').hidden");
  // A browser starts no sound by itself on a page that has not been touched.
  if (browser.value(video + ".paused") == "true") browser.click("#play");
  await_playing_past(browser, 1);
  CHECK(browser.value("$('#audio').options[1].text") == R"("Commentary")");

  browser.type("#rate", "1.5");
  browser.type("#quality", "120p");
  browser.await_true(
      fmt::format("{0}.videoHeight === 120 && {0}.playbackRate === 1.5 && !{0}.paused", video));
  browser.set_link(1000);
  browser.type("#chapter", "Questions");
  browser.await_true("!$('#buffering').hidden");
  browser.set_link(1e9);
  await_playing_past(browser, 30);
  browser.await_true(
      "$('#buffering').hidden && $('#chapter').selectedOptions[0].text === 'Questions <b>'");

  browser.open(cluster.url("/#library?search=ecoute"));
  browser.click("#titles .rename");
  give_token(cluster, browser);
  browser.await_true("$('#rename-dialog').open");
  browser.value("$('#new-name').value = ''");
  browser.type("#new-name", "Ecoute 2" + enter_key);
  await_names(browser, "Ecoute 2");
  cluster.succeed("nadcast get 'Ecoute 2' -o /dev/null");
  CHECK(browser.errors() == "");
}

TEST_CASE("a browser without HLS plays the MP4, by a signed link") {
  Cluster cluster;
  cluster.up("--set signed_links=true");
  make_film(cluster, "film.mkv");
  cluster.succeed("nadcast put film.mkv");
  const Browser browser(cluster);
  browser.open(cluster.url("/"));
  browser.value("void (HTMLMediaElement.prototype.canPlayType = () => '')");

  browser.click("#titles .open");
  give_token(cluster, browser);
  await_playing_past(browser, 0);
  CHECK(browser.value(video + ".currentSrc.includes('film.mp4?expires=')") == "true");
  await_sound(browser, true);
  browser.type("#audio", "French");
  await_sound(browser, false);
  seek(browser, 100);
  await_playing_past(browser, 100);
  browser.click("#scan-back");
  browser.await_true(video + ".currentTime < 97");
  browser.await_true("$('#titles img')?.naturalWidth");

  browser.click("#share");
  browser.await_true("$('#link-dialog').open");
  const std::string link = browser.value("$('#link').value");
  browser.value("sessionStorage.clear()");
  browser.open("about:blank");
  browser.open(link.substr(1, link.size() - 2));
  browser.await_true(video + ".readyState > 1 && !$('#token-dialog').open");
  CHECK(browser.errors() == "");
}

}  // namespace
}  // namespace nadcast::test
