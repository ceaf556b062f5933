#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using Viewers = std::multiset<size_t>;

constexpr size_t kUnitBytes = 10'000;

// Eight slots, each taken by a title of its own.
struct Crowded : World {
  explicit Crowded(Config config) : World(with_one_slot(std::move(config))) {
    for (const char* name : {"a", "b", "c"}) store(name, {.segments = 60});
    for (int i = 0; i < 8; ++i) {
      store("filler" + std::to_string(i), {.segments = 200});
      fillers.push_back(&play("filler" + std::to_string(i)));
    }
    run_for(10s);
    await([&] { return streams() == 8; }, 50s);
  }

  static Config with_one_slot(Config config) {
    config.disk_streams = 1;
    config.contingency = 0;
    config.headroom = false;
    config.disk_cache_mb = 0;
    config.max_wait_s = 60;
    return config;
  }

  std::vector<SimPlayer*> fillers;
};

TEST_CASE("one stream feeds a whole batch, on both network nodes") {
  Crowded world({});
  std::vector<const SimPlayer*> batch;
  for (int i = 0; i < 6; ++i) {
    batch.push_back(&world.play("a", 4s + 2s * i));
    world.run_for(1s);
  }
  CHECK(world.waiting() == 6);
  for (SimPlayer* filler : world.fillers) filler->stop();
  world.run_for(50s);
  CHECK(world.viewers() == Viewers{6});
  CHECK(std::ranges::any_of(batch,
                            [](auto* one) { return contains(one->record().master.url, "net1"); }));
  CHECK(std::ranges::any_of(batch,
                            [](auto* one) { return contains(one->record().master.url, "net2"); }));

  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("a batch of like players jumps as one, and then costs the disks one stream") {
  World world(configured("disk_cache_mb=0"));
  world.store("film", {.segments = 100});
  std::vector<SimPlayer*> batch(5);
  for (SimPlayer*& player : batch) player = &world.play("film");
  world.run_for(30s);
  CHECK(world.viewers() == Viewers{5});
  const uint64_t read = world.total("device_bytes_read");
  // Each of the two network nodes may have read ahead by the buffer's 20 units, a segment's 4, a
  // lead of 9, a lap of 8 and a margin of 5.
  CHECK(read <= (60 + 2 * 46) * kUnitBytes);
  world.run_for(30s);
  CHECK(world.total("device_bytes_read") - read == 60 * kUnitBytes);

  batch[0]->seek(60);
  batch[1]->stop();
  world.run_for(25s);
  CHECK(world.viewers() == Viewers{1, 3});
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("a batch reads around a dead disk once, not once for each viewer") {
  World world(configured("device=atlas3"));
  world.store("film", {.segments = 30});
  for (int i = 0; i < 200; ++i) world.play("film", 4s);
  world.run_for(12s);
  world.host().kill("nad3");
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.sum_over_disks("device_bytes_read") < 240 * kUnitBytes);
}

TEST_CASE("the request check ratio bounds how many queues start in a round") {
  World world(configured("scheduler=integrated request_check_ratio=0.25"));
  for (int i = 0; i < 4; ++i) world.store(std::to_string(i), {});
  std::set<int64_t> first_rounds;
  world.host().tap([&](const SentMessage& sent) {
    with_envelope(sent, [&](wire::Envelope::Reader envelope) {
      if (!envelope.isStreamAdmitted()) return;
      const auto schedule = envelope.getStreamAdmitted().getSchedule();
      if (schedule.getFirstUnit() == 0) first_rounds.insert(schedule.getFirstRound());
    });
    return true;
  });
  for (int i = 0; i < 4; ++i) world.play(std::to_string(i));
  world.run_for(3s);
  CHECK(first_rounds.size() == 4);
}

TEST_CASE("the criterion decides which queue gets the slot") {
  const auto first_served = [](const std::string& policy) {
    Crowded world(configured("{}", policy));
    for (int i = 0; i < 5; ++i) world.play("c");
    world.run_for(61s);
    for (const char* name : {"a", "b", "b", "c"}) {
      world.play(name);
      world.run_for(1s);
    }
    world.fillers[0]->stop();
    world.run_for(30s);
    std::string served;
    for (const char* name : {"a", "b", "c"}) served += world.sources(name).empty() ? "" : name;
    return served;
  };
  const std::string integrated = "scheduler=integrated request_check_ratio=0.001 mos=";
  CHECK(first_served(integrated + "fcfs") == "a");
  CHECK(first_served(integrated + "mql") == "b");
  CHECK(first_served(integrated + "mpf") == "c");
  CHECK(first_served("scheduler=largest-batch") == "b");
}

TEST_CASE("the delay service ratio holds a batch that cannot be cached") {
  World world(configured("scheduler=integrated delay_service_ratio=0.2 max_wait_s=30"));
  world.store("film", {});
  const SimPlayer& first = world.play("film");
  world.run_for(10s);
  const SimPlayer& follower = world.play("film");
  world.run_until_players_finish();
  CHECK(seconds(*first.record().wait) == doctest::Approx(6.3).epsilon(0.05));
  CHECK(follower.record().wait < 10ms);
}

TEST_CASE("the adaptive scheduler delays nobody while capacity is spare") {
  World world(configured("disk_streams=10 disk_cache_mb=0"));
  world.store("film", {.segments = 60});
  std::vector<const SimPlayer*> players;
  for (int i = 0; i < 60; ++i) {
    players.push_back(&world.play("film"));
    world.run_for(1500ms);
  }
  for (const SimPlayer* player : players) CHECK(player->record().wait < 10ms);
}

TEST_CASE("a lone viewer of a cold title gets the last slot if nobody else wants it") {
  Crowded world({});
  world.fillers[0]->stop();
  world.run_for(25s);
  const SimPlayer& player = world.play("a");
  world.run_for(5s);
  CHECK(player.record().segments > 0);
}

TEST_CASE("a batch's multicast goes to one group, whole, from one stream") {
  World world(configured("multicast=239.255.0.0"));
  const SyntheticTitle& film = world.store("film", {.variation = 0.5});
  std::map<std::string, std::string> received;
  world.host().tap_multicast([&](const Endpoint& group, const Bytes& bytes) {
    received["udp://@" + group.text() + '\n'] += bytes.text();
  });
  std::vector<std::string> answers;
  for (int i = 0; i < 3; ++i)
    world.send({"GET", "/watch/film.m3u"}, {},
               [&](const auto& reply) { answers.push_back(reply.body); });
  world.run_for(10s);
  CHECK(world.viewers() == Viewers{3});
  const std::string later = world.get("/watch/film.m3u").body;
  world.run_for(100s);

  REQUIRE(answers == std::vector(3, answers.at(0)));
  CHECK(received.size() == 2);
  CHECK((received[answers[0]] == film.mp4()));
  CHECK((received[later] == film.mp4()));
  CHECK(world.total("cache_bytes_served") > film.mp4().size() / 2);
  CHECK(world.streams() == 0);
}

TEST_CASE("a multicast asks again for the shards that it reads around a lost one") {
  World world(configured("multicast=239.255.0.0"));
  const SyntheticTitle& film = world.store("film", {});
  std::string received;
  world.host().tap_multicast(
      [&](const Endpoint&, const Bytes& bytes) { received += bytes.text(); });
  REQUIRE(world.get("/watch/film.m3u").ok());
  const Time healed = world.now() + 10s;
  world.host().tap(
      [&](const SentMessage& sent) { return sent.type != Type::SHARD || sent.time > healed; });
  world.run_for(150s);
  CHECK((received == film.mp4()));
}

TEST_CASE("partitions are rings of their own") {
  Config config = configured(
      "disk_streams=1 data_shards=2 parity_shards=2 partitions=2 contingency=0 disk_cache_mb=0 "
      "batching=false max_wait_s=5");
  World world(config);
  for (const char* name : {"a", "b"}) world.store(name, {});
  for (int i = 0; i < 6; ++i) world.play("a");
  world.run_for(10s);
  CHECK(world.streams() == 4);
  CHECK(std::ranges::count(world.by_disk("guaranteed_reads"), 0) == 4);
  CHECK(world.get("/watch/b.m3u8").ok());
}

}  // namespace
}  // namespace nadcast::test
