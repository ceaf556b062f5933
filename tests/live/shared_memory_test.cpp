// Shards that a disk lends to a network node, with both ends on one loop.
#include <unistd.h>

#include "actors/live/shard_borrower.hpp"
#include "actors/live/shard_lender.hpp"
#include "tests/live/cluster.hpp"
#include "tests/live/sockets.hpp"

namespace nadcast::test {
namespace {

constexpr size_t kShardBytes = 100 * kKiB;

struct Ends {
  Packet shard_of(char letter) {
    Buffer buffer = lender->buffer(kShardBytes);
    std::ranges::fill(buffer.span(), letter);
    return {Bytes::copy_of("envelope"), std::move(buffer).freeze()};
  }

  // The first shard is read before the lender knows of a borrower, and so goes another way.
  void lend(char letter) {
    const size_t before = borrowed.size();
    run_until(loop, [&] { return lender->lend("net", shard_of(letter)); });
    run_until(loop, [&] { return borrowed.size() > before; });
  }

  bool holds(size_t index, char letter) const {
    return borrowed.at(index).payload.text() == std::string(kShardBytes, letter);
  }

  EventLoop loop;
  std::string socket = fmt::format("nadcast-test-{}", ::getpid());
  std::vector<Packet> borrowed;
  ShardBorrower borrower{loop, socket, [this](Packet got) { borrowed.push_back(std::move(got)); }};
  std::optional<ShardLender> lender{std::in_place, loop, [this](const std::string& node) {
                                      return socket + (node == "net" ? "" : node);
                                    }};
};

TEST_CASE("a lent shard is not overwritten while it is held, and is given back after") {
  Ends ends;
  for (char letter = 'a'; letter <= 'z'; ++letter) ends.lend(letter);
  for (char letter = 'a'; letter <= 'z'; ++letter) CHECK(ends.holds(letter - 'a', letter));
  CHECK(ends.borrowed[0].envelope.text() == "envelope");
  CHECK(ends.lender->loans() == 26);
  ends.borrowed.resize(1);
  run_until(ends.loop, [&] { return ends.lender->loans() == 1; });
  CHECK(ends.holds(0, 'a'));
  ends.borrowed.clear();
}

TEST_CASE("a lent shard outlasts its disk") {
  Ends ends;
  ends.lend('a');
  ends.lender.reset();
  CHECK(ends.holds(0, 'a'));
  ends.borrowed.clear();
}

TEST_CASE("a shard is not lent to a node of another machine") {
  Ends ends;
  ends.lend('a');
  CHECK_FALSE(ends.lender->lend("far", ends.shard_of('b')));
  ends.borrowed.clear();
}

TEST_CASE("an arena uses freed slots again, and gives their pages back once they lie idle") {
  const std::shared_ptr<ShardArena> arena = ShardArena::create();
  const auto offset_of_next = [&] {
    return arena->offset_of(arena->allocate(kShardBytes).value().freeze()).value();
  };
  CHECK(offset_of_next() == offset_of_next());
  CHECK_FALSE(arena->offset_of(Bytes::copy_of("elsewhere")));
  CHECK_FALSE(arena->allocate(ShardArena::kBytes));
  CHECK(arena->trim());
  CHECK_FALSE(arena->trim());
}

TEST_CASE("a network node maps its disks' memory unless told not to, and serves the same bytes") {
  Cluster cluster;
  cluster.succeed("head -c 8M /dev/urandom >data.bin");
  for (const bool shares : {true, false}) {
    cluster.up(fmt::format("--set shared_memory={} --set network_cache_mb=0", shares));
    if (shares) cluster.succeed("nadcast put --file data.bin");
    cluster.succeed("for i in 1 2 3; do nadcast get data.bin -o - | cmp - data.bin || exit; done");
    const std::string maps = cluster.succeed(fmt::format(
        "cat /proc/{}/maps /proc/{}/maps", cluster.pid_of("net1"), cluster.pid_of("net2")));
    CHECK(contains(maps, "nadcast-shards") == shares);
    cluster.down();
  }
}

}  // namespace
}  // namespace nadcast::test
