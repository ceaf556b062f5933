// Changes to the index of a disk that is not running.
#pragma once

#include <SQLiteCpp/Database.h>
#include <fmt/core.h>

#include "actors/device.hpp"

namespace nadcast::test {

inline void edit_index(const Device& device, const std::string& sql) {
  SQLite::Database(device.index_uri(), SQLite::OPEN_READWRITE | SQLite::OPEN_URI)
      .exec("PRAGMA locking_mode = EXCLUSIVE;" + sql);
}

// Makes it what the first release would have written.
inline void strip_checksums(const Device& device) {
  // The first release had no packed shards, so those keep theirs.
  edit_index(device,
             "DROP TABLE digest; UPDATE shards SET crc32c = crc32c & 0xffffffff WHERE size >> 32 = "
             "0; VACUUM");
}

// As an assignment in SQL, which has no exclusive or.
inline std::string flip(std::string_view column, int bit) {
  return fmt::format("{0} = ({0} | (1 << {1})) & ~({0} & (1 << {1}))", column, bit);
}

}  // namespace nadcast::test
