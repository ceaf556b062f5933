// Rabin's information dispersal, as a systematic Reed-Solomon code: any M shards rebuild a stripe.
#pragma once

#include <optional>
#include <vector>

#include "messages/bytes.hpp"

namespace nadcast {

uint32_t crc32c(std::span<const uint8_t> bytes, uint32_t of_earlier_bytes = 0);

constexpr uint64_t shard_size(uint64_t stripe_bytes, uint32_t data_shards) {
  return (stripe_bytes + data_shards - 1) / data_shards;
}

class Dispersal {
 public:
  Dispersal(uint32_t data_shards, uint32_t parity_shards);

  // M equal data shards, the last padded with zeros, then R of parity. `stripe` must not be empty.
  std::vector<Bytes> encode(std::span<const uint8_t> stripe) const;

  // Fills in the data shards that are empty. Of the M + R, at least M must be there, of one size.
  void rebuild(std::vector<Bytes>& shards) const;

 private:
  // Sets each of `outputs` to the sum of `inputs`, weighted by its row of M coefficients.
  void multiply(std::vector<uint8_t> rows, const std::vector<const uint8_t*>& inputs,
                std::vector<uint8_t*> outputs, size_t size) const;

  size_t data_shards_;
  size_t parity_shards_;
  std::vector<uint8_t> matrix_;  // M + R rows: the identity, then Cauchy's.
};

}  // namespace nadcast
