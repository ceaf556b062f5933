#include "striping/dispersal.hpp"

#include <doctest/doctest.h>

#include <bit>
#include <random>

namespace nadcast {
namespace {

TEST_CASE("the checksum is the standard CRC32C") {
  CHECK(crc32c(Bytes::copy_of("123456789").span()) == 0xE3069283);
}

TEST_CASE("any M shards rebuild the stripe") {
  std::mt19937 random(1);
  for (const auto& [data, parity] : {std::pair{4U, 2U}, {1U, 2U}, {3U, 0U}, {6U, 4U}}) {
    for (const size_t size : {1, 5, 4096, 10'001}) {
      std::string stripe(size, '\0');
      for (char& byte : stripe) byte = static_cast<char>(random());
      const Dispersal code(data, parity);
      const std::vector<Bytes> all = code.encode(Bytes::copy_of(stripe).span());
      REQUIRE(all.size() == data + parity);

      for (unsigned kept = 0; kept < 1U << all.size(); ++kept) {
        if (std::popcount(kept) != static_cast<int>(data)) continue;
        std::vector<Bytes> shards(all.size());
        for (size_t i = 0; i < all.size(); ++i) shards[i] = (kept >> i & 1) != 0 ? all[i] : Bytes();
        code.rebuild(shards);
        std::string rebuilt;
        for (size_t i = 0; i < data; ++i) rebuilt += shards[i].text();
        REQUIRE((rebuilt.substr(0, size) == stripe));
      }
    }
  }
}

// In GF(256) modulo 0x11d, row i has 1 / (i xor j) in column j.
TEST_CASE("the parity is that of the stored format") {
  const std::vector<uint8_t> only_first_shard_is_one{1, 0, 0, 0};
  const std::vector<Bytes> shards = Dispersal(4, 2).encode(only_first_shard_is_one);
  CHECK(shards[4].data()[0] == 0x47);
  CHECK(shards[5].data()[0] == 0xa7);
}

}  // namespace
}  // namespace nadcast
