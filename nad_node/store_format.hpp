// Opening a disk's store, or making a new one. docs/stored-format.md describes what is written.
#pragma once

#include <SQLiteCpp/Database.h>
#include <SQLiteCpp/Statement.h>

#include "actors/device.hpp"

namespace nadcast {

inline constexpr int kStoreFormatVersion = 1;

// The device's first bytes name the disk and the format. Extents come after them.
inline constexpr uint64_t kLabelBytes = kMiB;
inline constexpr uint64_t kExtentAlignment = 4 * kKiB;

// Throws, having changed nothing, if the device holds anything but this disk in this format, or if
// one of the device and its index has lost what the other describes.
SQLite::Database open_store(Device& device, const std::string& disk);

// SQLite's integers are signed, and ours are not.
inline uint64_t number_in(SQLite::Statement& row, int column) {
  return static_cast<uint64_t>(row.getColumn(column).getInt64());
}

// Runs a prepared statement that returns no rows, or whose first row is then read from it.
template <class... Values>
bool run(SQLite::Statement& statement, const Values&... values) {
  statement.reset();
  int index = 0;
  (statement.bind(++index, static_cast<int64_t>(values)), ...);
  return statement.executeStep();
}

}  // namespace nadcast
