#include "striping/dispersal.hpp"

#include <isa-l/crc.h>
#include <isa-l/erasure_code.h>

#include <algorithm>
#include <utility>

namespace nadcast {

uint32_t crc32c(std::span<const uint8_t> bytes, uint32_t of_earlier_bytes) {
  // ISA-L does not write through its pointers, and leaves both inversions to the caller.
  return ~crc32_iscsi(const_cast<uint8_t*>(bytes.data()), static_cast<int>(bytes.size()),
                      ~of_earlier_bytes);
}

Dispersal::Dispersal(uint32_t data_shards, uint32_t parity_shards)
    : data_shards_(data_shards),
      parity_shards_(parity_shards),
      matrix_((data_shards_ + parity_shards_) * data_shards_) {
  // Unlike Vandermonde's in ISA-L, any M rows of this matrix can be inverted.
  gf_gen_cauchy1_matrix(matrix_.data(), static_cast<int>(data_shards + parity_shards),
                        static_cast<int>(data_shards));
}

std::vector<Bytes> Dispersal::encode(std::span<const uint8_t> stripe) const {
  assert(!stripe.empty());
  const size_t size = shard_size(stripe.size(), static_cast<uint32_t>(data_shards_));
  const size_t count = data_shards_ + parity_shards_;
  Buffer buffer(size * count);
  std::memcpy(buffer.data(), stripe.data(), stripe.size());
  std::memset(buffer.data() + stripe.size(), 0, size * data_shards_ - stripe.size());

  std::vector<const uint8_t*> data;
  std::vector<uint8_t*> parity;
  for (size_t i = 0; i < count; ++i) {
    uint8_t* shard = buffer.data() + i * size;
    i < data_shards_ ? data.push_back(shard) : parity.push_back(shard);
  }
  const auto parity_rows = std::span(matrix_).subspan(data_shards_ * data_shards_);
  multiply({parity_rows.begin(), parity_rows.end()}, data, parity, size);

  const Bytes all = std::move(buffer).freeze();
  std::vector<Bytes> shards;
  shards.reserve(count);
  for (size_t i = 0; i < count; ++i) shards.push_back(all.slice(i * size, size));
  return shards;
}

void Dispersal::rebuild(std::vector<Bytes>& shards) const {
  const auto append_row = [&](std::vector<uint8_t>& rows, const std::vector<uint8_t>& of,
                              size_t i) {
    const auto row = std::span(of).subspan(i * data_shards_, data_shards_);
    rows.insert(rows.end(), row.begin(), row.end());
  };
  std::vector<const uint8_t*> survivors;
  std::vector<uint8_t> survivor_rows;
  size_t size = 0;
  for (size_t i = 0; i < shards.size() && survivors.size() < data_shards_; ++i) {
    if (shards[i].empty()) continue;
    assert(size == 0 || size == shards[i].size());
    size = shards[i].size();
    survivors.push_back(shards[i].data());
    append_row(survivor_rows, matrix_, i);
  }
  assert(survivors.size() == data_shards_);
  // The code is linear, so zeros decode to zeros.
  if (std::cmp_greater_equal(std::ranges::count_if(shards, is_zeros), data_shards_))
    return void(std::ranges::fill(std::span(shards).first(data_shards_), zeros(size)));

  std::vector<uint8_t> inverse(survivor_rows.size());
  const int singular =
      gf_invert_matrix(survivor_rows.data(), inverse.data(), static_cast<int>(data_shards_));
  assert(singular == 0);

  std::vector<uint8_t> lost_rows;
  std::vector<uint8_t*> lost;
  for (size_t i = 0; i < data_shards_; ++i) {
    if (!shards[i].empty()) continue;
    append_row(lost_rows, inverse, i);
    Buffer buffer(size);
    lost.push_back(buffer.data());
    shards[i] = std::move(buffer).freeze();  // Filled below, before anyone else can see it.
  }
  multiply(std::move(lost_rows), survivors, std::move(lost), size);
}

void Dispersal::multiply(std::vector<uint8_t> rows, const std::vector<const uint8_t*>& inputs,
                         std::vector<uint8_t*> outputs, size_t size) const {
  if (outputs.empty()) return;
  constexpr size_t kTableBytesPerCoefficient = 32;
  const auto input_count = static_cast<int>(data_shards_);
  const auto output_count = static_cast<int>(outputs.size());
  std::vector<uint8_t> tables(rows.size() * kTableBytesPerCoefficient);
  ec_init_tables(input_count, output_count, rows.data(), tables.data());
  ec_encode_data(static_cast<int>(size), input_count, output_count, tables.data(),
                 const_cast<uint8_t**>(inputs.data()), outputs.data());
}

}  // namespace nadcast
