// The player and `load`, against a server whose delays and faults the test decides.
#include <doctest/doctest.h>

#include "lab/load/load.hpp"

namespace nadcast::test {
namespace {

std::string word(size_t value) {
  return {0, 0, static_cast<char>(value >> 8), static_cast<char>(value)};
}

std::string box(const std::string& type, const std::string& content) {
  return word(8 + content.size()) + type + content;
}

std::string fragment(size_t track, size_t index) {
  return box("moof", box("traf", box("tfhd", word(0) + word(track + 1)))) +
         box("mdat", fmt::format("{} of {}", index, track));
}

// One title of 20 s: video in segments of 2 s, and audio in segments of 4 s.
class ScriptedServer : public ClusterClient {
 public:
  std::map<std::string, std::string> files;
  std::map<std::string, Duration> delays;
  std::map<std::string, int> failures;
  std::map<std::string, Duration> asked_at;

  ScriptedServer() : ClusterClient("http://server") {
    files["film.m3u8"] =
        "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,DEFAULT=YES,URI=\"1.m3u8\"\n"
        "#EXT-X-MEDIA:TYPE=AUDIO,DEFAULT=NO,URI=\"2.m3u8\"\n#EXT-X-STREAM-INF:BANDWIDTH=1\n0."
        "m3u8\n";
    std::string traks;
    std::string fragments;
    for (const size_t track : {0, 1}) {
      traks += box("trak", box("tkhd", std::string(12, '\0') + word(track + 1)));
      files[fmt::format("{}/init.mp4", track)] = "init";
      std::string& playlist = files[fmt::format("{}.m3u8", track)];
      playlist = fmt::format("#EXTM3U\n#EXT-X-MAP:URI=\"{}/init.mp4\"\n", track);
      for (size_t i = 0; i < 10 / (track + 1); ++i) {
        playlist += fmt::format("#EXTINF:{},\n{}/{}.m4s\n", 2 * (track + 1), track, i);
        fragments += files[fmt::format("{}/{}.m4s", track, i)] = fragment(track, i);
      }
      playlist += "#EXT-X-ENDLIST\n";
    }
    files["film.mp4"] = box("moov", traks) + fragments;
  }

  Time now() const override { return now_; }
  void after(Duration delay, Task task) override { events_.emplace(now_ + delay, std::move(task)); }
  void run_for(Duration duration) override {
    run_until([] { return false; }, duration);
  }
  bool run_until(const std::function<bool()>& done, Duration limit) override {
    const Time end = now_ + limit;
    while (!done()) {
      now_ = events_.empty() ? end : std::min(end, events_.begin()->first);
      if (events_.empty() || events_.begin()->first > end) return false;
      events_.extract(events_.begin()).mapped()();
    }
    return true;
  }

 private:
  void exchange(const std::string& /*authority*/, const HttpRequest& request, PacedBody /*body*/,
                OnReply on_reply, Reception /*reception*/) override {
    const std::string name = request.target.substr(std::strlen("/watch/"));
    asked_at[name] = now_.time_since_epoch();
    Reply reply = Reply::none();
    if (failures[name]-- <= 0) reply = {HttpResponseHead(), files.at(name), true};
    after(1ms + delays[name], [reply, on_reply = std::move(on_reply)] { on_reply(reply); });
  }

  Time now_{};
  std::multimap<Time, Task> events_;
};

Player::Record play(ScriptedServer& server, Player::Options options = {.buffer = 4s}) {
  options.verify = [](const Player::Segment& segment) {
    return segment.bytes == fragment(segment.track, segment.index);
  };
  Player player(server, "film", options);
  server.run_for(60s);
  player.stop();
  return player.record();
}

TEST_CASE("a player starts once it has both tracks, and then keeps only its buffer ahead") {
  ScriptedServer server;
  server.delays = {{"film.m3u8", 3s}, {"1/0.m4s", 1s}};
  const Player::Record record = play(server);
  CHECK(record.wait == 3001ms);
  CHECK(record.start_up == 4007ms);
  CHECK(record.segments == 15);
  CHECK(record.stalls == 0);
  CHECK(record.failures == 0);
  CHECK(record.runs_dry == Time(record.start_up + 20s));
  CHECK(server.asked_at["0/9.m4s"] == record.start_up + 18s - 4s);
}

TEST_CASE("late audio is a stall, for as long as it outlasts the buffer") {
  ScriptedServer server;
  server.delays["1/3.m4s"] = 7s;
  const Player::Record record = play(server);
  CHECK(record.stalls_began == std::vector{Time(record.start_up + 12s)});
  CHECK(seconds(record.stalled) == doctest::Approx(3).epsilon(0.01));
}

TEST_CASE("a segment that never comes is a stall too") {
  ScriptedServer server;
  server.delays["0/5.m4s"] = 1h;
  CHECK(play(server).stalls == 1);
}

TEST_CASE("wrong bytes are counted, and a failed request is tried again") {
  ScriptedServer server;
  server.files["0/2.m4s"].back() ^= 1;
  server.failures = {{"0/4.m4s", 2}, {"0/6.m4s", 3}};
  const Player::Record record = play(server, {.buffer = 4s, .attempts = 3});
  CHECK(record.wrong_segments == 1);
  CHECK(record.wrong_bytes == fragment(0, 2).size());
  CHECK(record.failures == 2);
}

TEST_CASE("a viewer who leaves early fetches no more than it watches") {
  ScriptedServer server;
  const Player::Record record = play(server, {.watch = 5s});
  CHECK(record.runs_dry == Time(record.start_up + 5s));
  CHECK(!server.asked_at.contains("0/3.m4s"));
}

TEST_CASE("load keeps its viewers watching, and checks their bytes against the MP4") {
  ScriptedServer server;
  const auto load = [&] {
    return run_load(server, {{"film"}, 5, 30s, 2s, 4s}, [](std::string_view, double) {});
  };
  const Json sound = load();
  CHECK(sound["concurrent_viewers"].get<double>() == doctest::Approx(5).epsilon(0.01));
  CHECK(sound["served"] == 10);
  CHECK(sound["wrong_segments"] == 0);

  // Every viewer gets the same wrong byte, so comparing them with each other would not find it.
  server.files["1/4.m4s"].back() ^= 1;
  const Json wrong = load();
  CHECK(wrong["wrong_segments"] == 5);
  CHECK(wrong["first_problem"] == "segment 4 of track 1 of \"film\" differs from the MP4");

  server.files["film.mp4"].resize(100);
  const Json unchecked = load();
  CHECK(unchecked["served"] == 10);
  CHECK(unchecked["unchecked_titles"] == Json{"film"});
  CHECK(unchecked.value("check_problem", "").starts_with("cannot check the bytes of \"film\""));
  CHECK(!sound.contains("check_problem"));
}

}  // namespace
}  // namespace nadcast::test
