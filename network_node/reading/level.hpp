// One level of a title, and how it is cut.
#pragma once

#include "striping/dispersal.hpp"
#include "striping/stripe_map.hpp"
#include "striping/title.hpp"

namespace nadcast {

struct Level {
  Level(TitleRef of, uint8_t level, std::vector<uint64_t> stripe_ends, StripeMap::Start start = {})
      : title(std::move(of)),
        number(level),
        map(std::move(stripe_ends), title->layout.data_shards(), start),
        dispersal(title->layout.data_shards(), title->layout.parity_shards()) {}

  ShardKey key_of(uint32_t stripe, size_t index) const {
    return {title->id, number, stripe, static_cast<uint8_t>(index)};
  }

  TitleRef title;
  uint8_t number;
  StripeMap map;
  Dispersal dispersal;
};

inline Error no_longer_held() {
  return {Cause::NOT_FOUND, "the recording no longer holds that part"};
}

}  // namespace nadcast
