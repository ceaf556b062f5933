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

TEST_CASE("the library reads only as many pages of a large catalog as it needs") {
  Cluster cluster;
  cluster.up();
  cluster.make_video("film.mp4", 2);
  cluster.succeed("nadcast put film.mp4");
  const Browser browser(cluster);
  browser.open(cluster.url("/"));
  browser.await_true("$('#title-count').textContent === '1 title'");
  // Storing 2,000 videos would take minutes, so the page is shown copies of the one record.
  browser.value(R"(void fetch('api/titles/film').then((answer) => answer.json()).then((film) => {
    const all = [...Array(2000).keys()].map((i) => ({...film, name: `t${1000 + i}`, thumbnail: false}));
    const real = fetch;
    window.afters = new Set();
    window.fetch = async (url, options) => {
      const query = new URL(url).searchParams;
      if (!query.has('limit')) return real(url, options);
      afters.add(query.get('after'));
      return Response.json(all.filter(({name}) => name > query.get('after')).slice(0, query.get('limit')));
    };
  }))");
  browser.await_true("$('#title-count').textContent === 'The first 240 titles'");
  CHECK(browser.value("afters.size") == "1");
  browser.type("#search", "T2999");
  browser.await_true(
      "$('#title-count').textContent === '1 title' && $('#titles .name').textContent === 't2999'");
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
  CHECK(browser.errors() == "");
}

}  // namespace
}  // namespace nadcast::test
