#include "actors/faults/index_corruption.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include <cmath>

namespace nadcast {
namespace {

constexpr double kShareLost = 0.15;
constexpr double kShareDoubled = 0.15;
constexpr int kLockTimeoutMs = 5000;

// Each value is an SQL literal.
using Row = std::vector<std::string>;

struct Table {
  std::string name;
  Row columns;
  std::vector<Row> unstruck;
};

// Throws if it fails.
std::vector<Row> query(sqlite3* index, const std::string& sql) {
  std::vector<Row> rows;
  const auto add = [](void* list, int columns, char** values, char** /*names*/) {
    static_cast<std::vector<Row>*>(list)->emplace_back(values, values + columns);
    return 0;
  };
  if (sqlite3_exec(index, sql.c_str(), add, &rows, nullptr) != SQLITE_OK)
    throw std::runtime_error(sqlite3_errmsg(index));
  return rows;
}

std::vector<Table> read_tables(sqlite3* index) {
  std::vector<Table> tables;
  for (const Row& name : query(index, "SELECT name FROM sqlite_schema WHERE type = 'table'")) {
    Table& table = tables.emplace_back(name[0]);
    for (const Row& column :
         query(index, fmt::format("SELECT name FROM pragma_table_info('{}')", table.name)))
      table.columns.push_back(column[0]);
    table.unstruck = query(index, fmt::format("SELECT quote({}) FROM {}",
                                              fmt::join(table.columns, "), quote("), table.name));
  }
  return tables;
}

// A literal is a number, a blob such as X'0A', or NULL, which has no bit but its type's.
std::string with_bit_flipped(std::string literal, Dice& dice) {
  if (literal == "NULL" || literal == "X''") return "0";
  if (!literal.starts_with('X')) {
    // The low bits make values that look right, which are the harder to find.
    const uint64_t bit = uint64_t{1} << dice.below(dice.chance(0.5) ? 16 : 64);
    return std::to_string(std::stoll(literal) ^ static_cast<int64_t>(bit));
  }
  char& digit = literal[2 + dice.below(literal.size() - 3)];
  digit = "0123456789ABCDEF"[std::stoi(std::string{digit}, nullptr, 16) ^ (1 << dice.below(4))];
  return literal;
}

void strike(sqlite3* index, const Table& table, Row row, Dice& dice) {
  const double lot = dice.share();
  if (lot < 1 - kShareDoubled) {
    query(index, fmt::format("DELETE FROM {} WHERE ({}) IS ({})", table.name,
                             fmt::join(table.columns, ", "), fmt::join(row, ", ")));
  }
  if (lot < kShareLost) return;
  std::string& value = row[dice.below(row.size())];
  value = with_bit_flipped(value, dice);
  query(index,
        fmt::format("INSERT OR REPLACE INTO {} VALUES ({})", table.name, fmt::join(row, ", ")));
}

}  // namespace

Result<> corrupt_index(const std::string& index_uri, double share, Dice& dice) try {
  sqlite3* opened = nullptr;
  sqlite3_open_v2(index_uri.c_str(), &opened,
                  SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI, nullptr);
  const std::unique_ptr<sqlite3, int (*)(sqlite3*)> index(opened, sqlite3_close);
  sqlite3_busy_timeout(opened, kLockTimeoutMs);
  query(opened, "PRAGMA locking_mode = EXCLUSIVE; BEGIN");

  std::vector<Table> tables = read_tables(opened);
  double rows = 0;
  for (const Table& table : tables) rows += static_cast<double>(table.unstruck.size());
  for (auto left = static_cast<size_t>(std::ceil(share * rows)); left > 0; --left) {
    std::erase_if(tables, [](const Table& table) { return table.unstruck.empty(); });
    Table& table = tables[dice.below(tables.size())];
    std::swap(table.unstruck[dice.below(table.unstruck.size())], table.unstruck.back());
    strike(opened, table, table.unstruck.back(), dice);
    table.unstruck.pop_back();
  }
  query(opened, "COMMIT");
  return {};
} catch (const std::exception& error) {
  return fail(Cause::UNAVAILABLE, fmt::format("cannot change the index: {}", error.what()));
}

}  // namespace nadcast
