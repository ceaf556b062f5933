// A disk's share of the catalog, as the file manager reads and writes it. The ids and revisions are
// also kept in memory, so that listing them takes no time from streams.
#pragma once

#include <map>

#include "nad_node/inspector.hpp"

namespace nadcast {

class CatalogStore {
 public:
  CatalogStore(Ports& ports, Drive& drive, Damage& damage, Inspector& inspector);

  // Of the entries that are on stable storage. The whole rest, unless it `is_paged`.
  void write_page(TitleId first, bool is_paged, wire::Inventory::Builder page) const;

  void on_fetch(const std::string& from, capnp::List<uint64_t>::Reader ids);
  // From the file manager that the disk obeys.
  void on_store(const std::string& from, wire::StoreEntries::Reader request);

 private:
  void apply(wire::StoreEntries::Reader request);
  void follow_up(wire::StoreEntries::Reader request, const Task& then);
  void acknowledge(const std::string& to, wire::StoreEntries::Reader request) const;

  Ports& ports_;
  Drive& drive_;
  Damage& damage_;
  Inspector& inspector_;

  std::map<TitleId, std::optional<uint32_t>> revisions_;  // None for a tombstone.
  uint64_t passed_ = 0;
  uint64_t dropped_ = 0;
  std::pair<uint64_t, uint64_t> last_batch_;  // Its epoch and sequence.
  bool is_trimming_ = false;
};

}  // namespace nadcast
