// One name goes to at most one put, however many clusters there are and whatever is wrong with
// them.
#include <fmt/core.h>

#include <random>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

struct Server : World {
  explicit Server(uint32_t clusters, uint64_t seed = 1)
      : World(
            with_nodes(uniform_nodes(clusters, 1, 3), configured("data_shards=2 parity_shards=1")),
            seed) {
    run_for(3s);
  }

  // Straight to the cluster's network node, so that no gateway's check can help.
  static HttpRequest put_in(const std::string& cluster, const std::string& name,
                            const std::string& query = "mode=file") {
    return {"PUT", fmt::format("http://{}-net1/put/{}?{}", cluster, name, query), with_token()};
  }

  Reply put_file(const std::string& cluster, const std::string& name) {
    return fetch(put_in(cluster, name), Bytes::copy_of(cluster));
  }

  // Its body comes after the delay. The status is 0 until it has ended.
  const unsigned& put_slowly(const std::string& cluster, const std::string& name, Duration delay) {
    unsigned& status = statuses_.emplace_back();
    host().stream(cluster + "-net1", {"PUT", "/put/" + name + "?mode=file", with_token()},
                  {{now() + delay, Bytes::copy_of(cluster)}},
                  [&status](const HttpResponse& got) { status = got.head.status; });
    return status;
  }

 private:
  std::list<unsigned> statuses_;
};

TEST_CASE("a name that was put just before its file manager froze is not given again") {
  for (const uint32_t clusters : {2, 3}) {
    for (const auto& [first, second] : {std::pair{"c1", "c2"}, std::pair{"c2", "c1"}}) {
      CAPTURE(clusters);
      CAPTURE(first);
      Server server(clusters);
      REQUIRE(server.put_file(first, "x").head.status == 201);
      server.strike({kFreeze, {std::string(first) + "-filemanager"}});
      const World::Reply refused = server.put_file(second, "x");
      CHECK(refused.head.status == 503);
      CHECK(contains(refused.problem(), std::string("without cluster ") + first));
      server.strike({kHeal, {"all"}});
      server.await_healed();
      CHECK(server.put_file(second, "x").head.status == 409);
      CHECK(server.get("/api/files/x").body == first);
    }
  }
}

TEST_CASE("a put that outlasts its file manager secures its name again") {
  Server server(3);
  const unsigned& first = server.put_slowly("c1", "x", 20s);
  server.run_for(1s);
  server.strike({kRestart, {"c1-filemanager"}});
  server.run_for(5s);
  SUBCASE("and is stored if the name is still free") {
    server.await([&] { return first != 0; });
    CHECK(first == 201);
  }
  SUBCASE("and is refused if another has taken it") {
    CHECK(server.put_file("c2", "x").head.status == 201);
    server.await([&] { return first != 0; });
    CHECK(first == 409);
    CHECK(server.get("/api/files/x").body == "c2");
    CHECK(server.status("/titles") == "1");
  }
}

TEST_CASE("a put needs a majority of clusters, or half of them with the first") {
  const auto status_without = [](uint32_t clusters, const std::vector<std::string>& down) {
    Server server(clusters);
    server.strike({kKill, down});
    server.run_for(3s);
    return server.change("PUT", "/api/files/x", "bytes").head.status;
  };
  CHECK(status_without(2, {"c2"}) == 201);
  CHECK(status_without(2, {"c1"}) == 503);
  CHECK(status_without(3, {"c1"}) == 201);
  CHECK(status_without(3, {"c2", "c3"}) == 503);
  CHECK(status_without(4, {"c3", "c4"}) == 201);
  CHECK(status_without(4, {"c1", "c2"}) == 503);
}

TEST_CASE("a cluster that is down is needed once its names have been forgotten") {
  Server server(2);
  REQUIRE(server.put_file("c2", "x").ok());
  server.strike({kKill, {"c2"}});
  SUBCASE("a gateway that restarts does not matter") {
    server.strike({kRestart, {"gateway"}});
    CHECK(server.change("PUT", "/api/files/x", "bytes").head.status == 503);
    CHECK(server.change("PUT", "/api/files/y", "bytes").head.status == 201);
  }
  SUBCASE("a file manager that restarts does") {
    server.strike({kRestart, {"c1-filemanager"}});
    for (const char* name : {"x", "y"})
      CHECK(contains(server.put_file("c1", name).problem(), "without cluster c2"));
  }
}

TEST_CASE("the name of a title that was removed is free while its cluster is down") {
  Server server(2);
  REQUIRE(server.put_file("c2", "x").ok());
  REQUIRE(server.remove("x").ok());
  server.run_for(2s);
  server.strike({kKill, {"c2"}});
  CHECK(server.put_file("c1", "x").head.status == 201);
}

TEST_CASE("of puts that cross, exactly one succeeds") {
  for (uint64_t seed = 1; seed <= 10; ++seed) {
    CAPTURE(seed);
    Server server(2 + seed % 2, seed);
    const unsigned& one = server.put_slowly("c1", "x", 0s);
    const unsigned& other = server.put_slowly("c2", "x", 0s);
    server.await([&] { return one != 0 && other != 0; });
    CHECK(std::multiset{one, other} == std::multiset<unsigned>{201, 409});
  }
}

TEST_CASE("a file manager that was deposed unawares gives no name away") {
  Server server(2);
  // The twin has the first cluster. The second still reaches the old one, which has yet to miss its
  // disks.
  server.strike({.kind = kTwin,
                 .targets = {"c1-filemanager"},
                 .peers = {"gateway", "c1-net1", "c1-nad1", "c1-nad2", "c1-nad3"}});
  CHECK(contains(server.put_file("c2", "x").problem(), "without cluster c1"));
}

// Strikes the file managers at random, while files, titles and recordings compete for a few names.
TEST_CASE("no name is acknowledged twice, whatever happens to the file managers") {
  size_t acknowledged = 0;
  for (uint64_t seed = 1; seed <= 40; ++seed) {
    CAPTURE(seed);
    std::mt19937_64 dice(seed);
    const auto clusters = static_cast<uint32_t>(2 + seed % 4);
    const auto any_cluster = [&] { return fmt::format("c{}", 1 + dice() % clusters); };
    const auto up_to = [&](Duration most) { return Duration(1 + dice() % most.count()); };
    Server server(clusters, seed);
    const SyntheticTitle title({.segments = 2, .mean_segment_bytes = 2000}, seed);
    std::map<std::string, int> stored;
    for (int step = 0; step < 60; ++step) {
      constexpr std::array kKinds{kKill, kRestart, kFreeze, kPartition, kDelay, kLoss, kDuplicate};
      Fault fault{kKinds[dice() % kKinds.size()], {any_cluster() + "-filemanager"}};
      if (is_lasting(fault.kind)) fault.lasts = up_to(6s);
      if (const std::string peer = any_cluster();
          strikes_links(fault.kind) && !fault.targets[0].starts_with(peer))
        fault.peers = {peer};
      fault.rate = 0.5;
      fault.jitter = 2s;
      if (dice() % 3 == 0) server.strike(fault);

      const std::string name = fmt::format("name{}", step / 6);
      const auto count = [&stored, name](const World::Reply& reply) {
        stored[name] += reply.head.status == 201 ? 1 : 0;
      };
      const std::string node = any_cluster() + "-net1";
      const uint64_t kind = dice() % 3;
      std::deque<TimedBytes> body;
      for (const Bytes& part : kind == 2 ? title.live_upload() : std::vector{title.upload()})
        body.push_back({server.now() + up_to(4s), part});
      const char* query = std::array{"mode=file", "mode=synthetic", "live=true"}[kind];
      server.host().stream(
          node, {"PUT", fmt::format("/put/{}?{}", name, query), SimCluster::with_token()}, body,
          [count](const HttpResponse& got) { count({got.head}); });
      server.run_for(up_to(2s));
    }
    server.run_for(90s);
    for (const auto& [name, times] : stored) {
      CHECK_MESSAGE(times <= 1, name);
      acknowledged += times;
    }
    CHECK(server.status("/name_conflicts") == "[]");
  }
  CHECK(acknowledged > 300);  // Of 400 names.
}

}  // namespace
}  // namespace nadcast::test
