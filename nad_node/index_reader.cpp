#include "nad_node/index_reader.hpp"

#include <fmt/core.h>
#include <sqlite3.h>

namespace nadcast {
namespace {

struct Table {
  const char* name;
  const char* columns;
  const char* falling_order;
};

// `take` is false for a row that is damaged. It may be given a row twice.
void read_table(SQLite::Database& index, const Table& table, IndexRows& rows,
                const std::function<bool(SQLite::Statement&)>& take) {
  const auto scan = [&](const std::string& order) {
    return survives_damage([&] {
      SQLite::Statement row(
          index, fmt::format("SELECT {} FROM {} NOT INDEXED {}", table.columns, table.name, order));
      while (row.executeStep()) {
        if (!take(row)) rows.damaged_tables.insert(table.name);
      }
    });
  };
  if (scan("")) return;
  rows.damaged_tables.insert(table.name);
  // What lies beyond a bad page can be reached from the other end.
  scan(fmt::format("ORDER BY {}", table.falling_order));
}

template <class Row>
bool keep(std::vector<Row>& rows, std::optional<Row> row) {
  if (row) rows.push_back(std::move(*row));
  return row.has_value();
}

}  // namespace

bool survives_damage(const std::function<void()>& read) try {
  read();
  return true;
} catch (const SQLite::Exception& error) {
  // SQLITE_ERROR is for a table or a column whose name has changed.
  const int code = error.getErrorCode();
  if (code != SQLITE_CORRUPT && code != SQLITE_NOTADB && code != SQLITE_ERROR &&
      code != SQLITE_TOOBIG)
    throw;
  return false;
}

IndexRows read_index(SQLite::Database& index) {
  IndexRows rows;
  rows.is_corrupt = true;
  survives_damage([&] {
    index.exec("PRAGMA cell_size_check = ON");
    // A damaged header can also make SQLite take the file for one that it may only read.
    rows.is_corrupt = index.execAndGet("PRAGMA integrity_check(1)").getString() != "ok" ||
                      sqlite3_db_readonly(index.getHandle(), "main") == 1;
  });
  // This makes SQLite put up with a damaged schema, and with a file that was cut short.
  if (rows.is_corrupt) survives_damage([&] { index.exec("PRAGMA writable_schema = ON"); });

  read_table(index,
             {"shards", "title, level, stripe, shard, offset, size, crc32c",
              "title DESC, level DESC, stripe DESC, shard DESC"},
             rows, [&](SQLite::Statement& row) {
               const bool is_sound = keep(rows.shards, shard_in(row));
               rows.damaged_shard_rows += is_sound ? 0 : 1;
               return is_sound;
             });
  read_table(index, {"entries", "title, record, crc32c", "rowid DESC"}, rows,
             [&](SQLite::Statement& row) { return keep(rows.entries, entry_in(row)); });
  read_table(index, {"free", "offset, size", "rowid DESC"}, rows, [&](SQLite::Statement& row) {
    rows.free.push_back({number_in(row, 0), number_in(row, 1)});
    return true;
  });
  read_table(index, {"claim", "epoch, manager, cluster", "rowid DESC"}, rows,
             [&](SQLite::Statement& row) {
               rows.claims.push_back(
                   {number_in(row, 0), number_in(row, 1), number_in(row, 2), /*is_checked=*/false});
               return true;
             });

  // The first release wrote no digest.
  if (!rows.is_corrupt && !index.tableExists("digest")) return rows;
  size_t digests = 0;
  read_table(
      index,
      {"digest", "epoch, manager, cluster, checked, entries_sum, shards_sum, crc32c", "rowid DESC"},
      rows, [&](SQLite::Statement& row) {
        if (const std::optional<Digest> digest = digest_in(row)) rows.digest = digest;
        return ++digests == 1;
      });
  if (!rows.digest) rows.damaged_tables.insert("digest");
  return rows;
}

}  // namespace nadcast
