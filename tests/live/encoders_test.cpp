// The standing ports for encoders, and their keys.
#include <algorithm>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

class Studio : public Cluster {
 public:
  Studio() {
    make_video("in.mp4", 6);
    up(fmt::format("--set rtmp_port={0} --set srt_port={0}", port));
    key = succeed("nadcast stream-key 'the news' | tr -d '\\n'");
  }

  std::string rtmp(const std::string& its_key, const std::string& input = "-i in.mp4") const {
    return fmt::format("ffmpeg -v error {} -c copy -f flv rtmp://127.0.0.1:{}/live/{}", input, port,
                       its_key);
  }
  std::string srt(const std::string& stream_id, const std::string& options = "") const {
    return fmt::format(
        "ffmpeg -v error -readrate 3 -i in.mp4 {} -c copy -f mpegts -srt_streamid {} "
        "srt://127.0.0.1:{}",
        options, quote(stream_id), port);
  }
  std::vector<std::string> recorded(const char* extension = "mp4") const {
    return frames(url("/watch/the%20news.") + extension);
  }
  // Sooner than waiting for an encoder to come back.
  void end_broadcast() {
    succeed("nadcast stream-key 'the news' --revoke");
    await_title("the news", ".live == false");
    key = succeed("nadcast stream-key 'the news' | tr -d '\\n'");
  }

  const uint16_t port = free_port();
  std::string key;
};

TEST_CASE("an encoder that comes back, soon or later, continues its recording") {
  Studio studio;
  const std::vector<std::string> once = studio.frames("in.mp4");
  std::vector<std::string> all;
  for (int time = 0; time < 3; ++time) {
    studio.succeed(studio.rtmp(studio.key));
    all.insert(all.end(), once.begin(), once.end());
    studio.await_title("the news", fmt::format(".live and .duration_s > {}", 6 * time + 3));
    if (time > 0) studio.end_broadcast();
  }
  CHECK(studio.recorded() == all);
  CHECK(studio.recorded("m3u8") == all);
  CHECK(studio.first_frames_of_segments("the%20news") == "KKKKKKKKK");
  studio.await_title("the news", ".duration_s > 18 and .duration_s < 18.5");

  // It is told nothing, as it has sent all by then.
  studio.succeed("ffmpeg -v error -i in.mp4 -c:v copy -an silent.mp4");
  studio.shell(studio.rtmp(studio.key, "-re -i silent.mp4"));
  await([&] {
    return contains(read_file(studio.dir / "data/logs/gateway.log"), "2 tracks in place of 1");
  });
  CHECK(studio.recorded() == all);
}

TEST_CASE("an encoder may come back with its tracks in another order") {
  Studio studio;
  studio.succeed(studio.rtmp(studio.key) + " && " +
                 studio.rtmp(studio.key, "-i in.mp4 -map 0:a -map 0:v"));
  studio.await_title("the news", ".duration_s > 9");
  studio.end_broadcast();
  CHECK(studio.recorded().size() == 2 * studio.frames("in.mp4").size());
}

TEST_CASE("an encoder may come back with other sound, and over SRT with other packet ids") {
  Studio studio;
  studio.succeed(studio.srt(studio.key));
  studio.succeed(
      "ffmpeg -v error -i in.mp4 -f lavfi -i sine=f=1000:r=22050 -t 6 -map 1 -map 0:v -c:v copy "
      "-ac 2 other.mp4 && mv other.mp4 in.mp4 && " +
      studio.srt(studio.key, "-map 0 -mpegts_service_id 9"));
  studio.await_title("the news", ".duration_s > 8");
  studio.end_broadcast();
  CHECK(studio.recorded().size() > 1.5 * static_cast<double>(studio.frames("in.mp4").size()));
  const std::string crossings = studio.succeed(
      "ffmpeg -i $NADCAST_GATEWAY/watch/the%20news.mp4 -af atrim=7:8,aresample=8000,astats -vn "
      "-f null - 2>&1 | sed -n 's/.*Zero crossings: //p' | head -1");
  CHECK(std::stoi(crossings) == doctest::Approx(2000).epsilon(0.02));
}

TEST_CASE("SRT takes the key as its stream id, and a wrong or revoked key is refused") {
  Studio studio;
  const std::string wrong = studio.key.substr(1);
  CHECK(contains(studio.shell(studio.rtmp(wrong)).err, "the stream key is wrong"));
  CHECK(studio.shell(studio.srt(wrong)).status != 0);
  CHECK(studio.succeed("nadcast ls --json") == "[]\n");

  studio.succeed(studio.srt("#!::r=" + studio.key + ",m=publish"));
  studio.await_title("the news", ".live and .duration_s > 3");
  const std::string old = studio.key;
  const Background encoder(studio,
                           studio.rtmp(old, "-re -stream_loop -1 -i in.mp4") + "; touch cut");
  studio.await_title("the news", ".duration_s > 7");
  studio.end_broadcast();
  await([&] { return std::filesystem::exists(studio.dir / "cut"); });
  CHECK(studio.shell(studio.rtmp(old)).status != 0);
  CHECK_FALSE(contains(read_file(studio.dir / "data/logs/gateway.log"), old));

  Cluster other;
  CHECK(contains(other.refusal(fmt::format(
                     "nadcast up --detach --data data --port 0 --set rtmp_port={}", studio.port)),
                 "cannot listen on rtmp_port"));
}

TEST_CASE("a broadcast goes on through the crash of its network node, and of the gateway") {
  Studio studio;
  const Background encoder(studio, "while true; do " +
                                       studio.rtmp(studio.key, "-re -stream_loop -1 -i in.mp4") +
                                       "; sleep 1; done");
  studio.await_title("the news", ".live and .duration_s > 3");
  for (const std::string nodes : {"net1 net2", "gateway"}) {
    const double before = std::stod(studio.succeed("nadcast ls --json | jq '.[0].duration_s'"));
    studio.succeed("kill -9 $(nadcast status --json | jq '.nodes[] | select(.name | inside(\"" +
                   nodes + "\")) | .pid')");
    studio.await_title("the news", fmt::format(".live and .duration_s > {}", before + 5));
  }
  studio.end_broadcast();
  const std::vector<std::string> source = studio.frames("in.mp4");
  const std::vector<std::string> recorded = studio.recorded();
  CHECK(recorded.size() > 300);
  for (const std::string& frame : recorded) REQUIRE(std::ranges::count(source, frame) > 0);
  CHECK(studio.recorded("m3u8") == recorded);
}

}  // namespace
}  // namespace nadcast::test
