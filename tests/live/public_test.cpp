// A lecture as the public sees it: in Chromium, through one HTTPS port.
#include "tests/live/browser.hpp"
#include "tests/live/proxied.hpp"

namespace nadcast::test {
namespace {

// `stalls` counts each wait that is not for the first picture or for a seek.
void play(const Browser& browser, const std::string& source) {
  browser.value(fmt::format(R"((() => {{
    document.body.innerHTML = '<video muted autoplay width=1280 height=720>';
    window.video = $('video');
    window.stalls = 0;
    video.onwaiting = () => {{ if (video.currentTime > 0.5 && !video.seeking) ++stalls; }};
    video.src = '{}';
  }})())",
                            source));
}

TEST_CASE("a pushed broadcast is watched live and from earlier, and a ladder follows the link") {
  const uint16_t rtmp_port = free_port();
  Proxied cluster(fmt::format("--set rtmp_port={}", rtmp_port));
  cluster.succeed(
      "ffmpeg -v error -f lavfi -i testsrc2=s=1280x720:r=10 -f lavfi -i sine -t 80 -preset "
      "ultrafast "
      "-g 20 -b:v 2M -maxrate 2M -bufsize 1M -c:a aac -b:a 64k lecture.mp4 && "
      "nadcast put lecture.mp4 --ladder 360,240");
  // Its first six seconds are red, and the rest is blue.
  cluster.succeed(
      "ffmpeg -v error -f lavfi -i color=red:s=160x90:d=6 -f lavfi -i color=blue:s=160x90:d=114 -f "
      "lavfi "
      "-i sine=d=120 -filter_complex concat -preset veryfast -g 50 -sc_threshold 0 -c:a aac "
      "camera.mp4");
  const Background encoder(cluster,
                           fmt::format("ffmpeg -v error -re -i camera.mp4 -c copy -f flv "
                                       "rtmp://127.0.0.1:{}/live/$(nadcast stream-key news)",
                                       rtmp_port));
  const Browser browser(cluster);
  browser.open(cluster.url("/healthz"));
  const auto await_colour = [&](const char* comparison) {
    browser.await_true(fmt::format(R"((() => {{
      const canvas = document.createElement('canvas').getContext('2d');
      canvas.drawImage(video, 0, 0);
      const [red, , blue] = canvas.getImageData(9, 9, 1, 1).data;
      return video.currentTime > 0.5 && {};
    }})())",
                                   comparison));
  };

  cluster.await_title("news", ".live and .duration_s > 13");
  play(browser, "/watch/news.m3u8");
  await_colour("blue > red");
  browser.await_true("video.currentTime > 8");
  play(browser, "/watch/news.m3u8?start=2");
  await_colour("red > blue");
  browser.await_true("video.currentTime > 8");
  CHECK(browser.value("stalls") == "0");
  cluster.succeed("nadcast stream-key news --revoke");
  cluster.await_title("news", ".live == false");
  play(browser, "/watch/news.m3u8");
  browser.await_true("video.currentTime > 0");
  browser.value("video.currentTime = 13");
  await_colour("blue > red && video.currentTime > 14");

  browser.set_link(20e6);
  play(browser, "/watch/lecture.m3u8");
  browser.await_true("video.videoHeight == 720 && video.currentTime > 4");
  browser.set_link(1e6);
  browser.await_true("video.videoHeight < 720");
  cluster.await_status(
      R"([.streams[].title | select(startswith("lecture"))] | . == ["lecture/360p"] or . == ["lecture/240p"])");
  browser.value("(window.stalls = 0, window.since = video.currentTime)");
  browser.await_true("video.currentTime > since + 6");
  browser.set_link(20e6);
  browser.await_true("video.videoHeight == 720");
  CHECK(browser.value("stalls") == "0");
  CHECK(browser.value("video.error") == "null");
}

}  // namespace
}  // namespace nadcast::test
