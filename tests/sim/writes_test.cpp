// What a PUT or DELETE may ask in its headers, and the causes that are given when one fails.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

constexpr const char* kAtGateway = "/api/files/f";
constexpr const char* kAtNode = "http://net1/put/f?mode=file";

unsigned status_of(World& world, const char* method, const std::string& target,
                   HttpHeaders headers) {
  headers.merge(SimCluster::with_token());
  return world.fetch({method, target, headers}, Bytes::copy_of("bytes")).head.status;
}

TEST_CASE("a body that is partial or encoded is not stored") {
  World world;
  for (const char* target : {kAtGateway, kAtNode, "/api/titles/f", "/api/titles/f?live=true"}) {
    CAPTURE(target);
    CHECK(status_of(world, "PUT", target, {{"content-range", "bytes 10-14/15"}}) == 400);
    CHECK(status_of(world, "PUT", target, {{"transfer-encoding", "gzip, chunked"}}) == 400);
    CHECK(status_of(world, "PUT", target, {{"content-encoding", "gzip"}}) == 415);
  }
  CHECK(world.status("/titles") == "0");
  CHECK(status_of(world, "PUT", kAtGateway,
                  {{"content-encoding", "identity"}, {"transfer-encoding", "Chunked"}}) == 201);
}

TEST_CASE("a put heeds its preconditions") {
  World world;
  for (const char* target : {kAtGateway, kAtNode})
    CHECK(status_of(world, "PUT", target, {{"if-match", "*"}}) == 412);
  CHECK(status_of(world, "PUT", kAtGateway, {{"if-none-match", "*"}}) == 201);
  for (const char* target : {kAtGateway, kAtNode}) {
    CHECK(status_of(world, "PUT", target, {{"if-none-match", "*"}}) == 412);
    CHECK(status_of(world, "PUT", target, {{"if-match", "\"other\""}}) == 412);
  }
  // Nothing is ever replaced.
  CHECK(status_of(world, "PUT", kAtGateway, {{"if-match", "*"}}) == 409);
}

TEST_CASE("a removal heeds its preconditions") {
  World world;
  std::string content = kAtGateway;
  std::string target = kAtGateway;
  SUBCASE("of a file") {
    world.store_file("f", 10);
  }
  SUBCASE("of a title") {
    world.store("f", {.segments = 2});
    content = "/watch/f.mp4";
    target = "/api/titles/f";
  }
  const std::string tag = world.get(content).head.headers.at("ETag");
  CHECK(status_of(world, "DELETE", target, {{"if-match", "\"other\""}}) == 412);
  CHECK(status_of(world, "DELETE", target, {{"if-match", "W/" + tag}}) == 412);
  CHECK(status_of(world, "DELETE", target, {{"if-none-match", tag}}) == 412);
  CHECK(status_of(world, "DELETE", target + "?title_id=1", {}) == 404);
  CHECK(status_of(world, "DELETE", target + "?title_id=", {}) == 400);
  CHECK(world.get(content).ok());
  CHECK(status_of(world, "DELETE", target, {{"if-match", "\"other\", " + tag}}) == 200);
  CHECK(world.get(content).head.status == 404);
}

TEST_CASE("an upload URL outlasts a restart of its network node") {
  World world;
  std::string url;
  world.host().request("gateway", {"PUT", kAtGateway, SimCluster::with_token()}, {},
                       [&](const HttpResponse& got) { url = got.head.headers.at("Location"); });
  world.await([&] { return !url.empty(); });
  world.strike({kRestart, {"net1", "net2"}});
  const auto put = [&] { return world.fetch({"PUT", url}, Bytes::copy_of("bytes")); };

  SUBCASE("at once") {
    CHECK(put().head.status == 201);
  }
  SUBCASE("but not the lack of a file manager") {
    world.strike({kKill, {"filemanager"}});
    CHECK(contains(put().problem(), "has yet to hear from filemanager"));
  }
  SUBCASE("and a proxy that holds the body back") {
    world.run_for(70s);
    CHECK(put().head.status == 201);
  }
}

TEST_CASE("a put that is overtaken by a removal says so") {
  World world;
  bool is_entered = false;
  world.host().tap([&](const SentMessage& sent) {
    is_entered |= sent.type == Type::FINISH_PUT;
    return !is_entered || sent.type != Type::DONE || !sent.to.starts_with("net");
  });
  std::string problem;
  world.send({"PUT", kAtGateway, SimCluster::with_token()}, Bytes::copy_of("bytes"),
             [&](const World::Reply& reply) { problem = reply.problem(); });
  world.await([&] { return world.remove("f").ok(); });
  world.await([&] { return !problem.empty(); });
  CHECK(problem == "\"f\" was stored, but removed before the put was acknowledged");
}

}  // namespace
}  // namespace nadcast::test
