// Opening a disk's store, or making a new one. docs/stored-format.md describes what is written.
#pragma once

#include "actors/device.hpp"
#include "nad_node/index_rows.hpp"

namespace nadcast {

// Every row of the index has its checksum, and agrees with the others.
struct OpenIndex {
  SQLite::Database database;
  std::vector<Extent> free;
  Digest digest;
  std::string damage;  // What had to be mended. Empty if nothing did.
  int format = kStoreFormatVersion;

  // All its rows, for the store to take stock of.
  std::vector<ShardRow> shards;
  std::vector<StoredEntry> entries;
};

// Checks the whole index, and replaces a damaged one with what can be trusted of it.
//
// Throws, having changed nothing, if the device holds anything but this disk in a known format, or
// if one of the device and its index is gone while the other is not.
OpenIndex open_store(Device& device, const std::string& disk);

}  // namespace nadcast
