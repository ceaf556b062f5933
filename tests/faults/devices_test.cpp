// The faults of devices, under a real store and on either host's device.
#include <doctest/doctest.h>

#include "actors/faults/corruption.hpp"
#include "actors/faults/faulty_device.hpp"
#include "actors/live/file_device.hpp"
#include "actors/sim/memory_device.hpp"
#include "nad_node/shard_store.hpp"
#include "striping/dispersal.hpp"
#include "tests/nad_node/whole_shards.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

constexpr uint64_t kCapacity = 64 * kMiB;
constexpr uint32_t kShards = 200;

ShardKey key_of(uint32_t stripe) {
  return {TitleId{1}, 1, stripe, 0};
}

Result<ShardPlace> write(ShardStore& store, uint32_t stripe) {
  const Bytes shard = Bytes::copy_of(std::string(100 + 97 * stripe, 's'));
  return write_whole(store, key_of(stripe), shard);
}

size_t unreadable(ShardStore& store) {
  size_t count = 0;
  for (uint32_t i = 0; i < kShards; ++i)
    count += read_whole(store, *store.locate(key_of(i))) ? 0 : 1;
  return count;
}

TEST_CASE("a device fails, fills and rots under a running store") {
  const ScratchDir dir;
  std::shared_ptr<Device> medium;
  SUBCASE("in memory") {
    medium = std::make_shared<MemoryDevice>(kCapacity);
  }
  SUBCASE("in a file") {
    medium = *open_file_device({"disk", dir / "a disk?"}, kCapacity);
  }
  Duration waited{};
  const auto device =
      std::make_shared<FaultyDevice>(medium, 1, [&](Duration delay) { waited += delay; });
  std::optional<ShardStore> store(std::in_place, device, "disk", kCapacity);
  for (uint32_t i = 0; i < kShards; ++i) REQUIRE(write(*store, i));
  store->flush(TitleId{1});

  device->set({.delay = 1ms});
  const ShardPlace place = *store->locate(key_of(0));
  CHECK(store->read_if_cached(place, Buffer(place.size)).empty());
  CHECK(unreadable(*store) == 0);
  CHECK(waited == kShards * 1ms);

  device->set({.error_rate = 0.5});
  CHECK(unreadable(*store) == doctest::Approx(kShards / 2.0).epsilon(0.2));
  device->set({.error_rate = 1});
  CHECK(contains(write(*store, kShards).error().reason, "input/output error"));

  device->set({.full = true});
  CHECK((write(*store, kShards).error().cause == Cause::NO_SPACE));
  CHECK(unreadable(*store) == 0);

  device->set({});
  Dice dice(1);
  const Result<size_t> corrupted = corrupt_shards(*medium, 0.25, dice);
  REQUIRE_MESSAGE(corrupted, corrupted.error().reason);
  CHECK(*corrupted == kShards / 4);
  CHECK(unreadable(*store) == kShards / 4);

  // The look at its index has not harmed the store.
  REQUIRE(write(*store, kShards));
  CHECK(store->flush(TitleId{1}) == kShards + 1);
  store.emplace(device, "disk", kCapacity);
  CHECK(store->locate(key_of(kShards)));
}

}  // namespace
}  // namespace nadcast::test
