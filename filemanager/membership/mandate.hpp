// What a file manager's claim says.
#pragma once

#include <cstdint>

namespace nadcast {

struct Mandate {
  uint64_t epoch = 0;  // 0 until it has heard enough voters.
  uint64_t incarnation = 0;
  uint64_t cluster = 0;
};

}  // namespace nadcast
