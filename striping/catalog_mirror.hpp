// A reader's copy of one cluster's catalog, kept up to date from its file manager's log.
#pragma once

#include <map>
#include <unordered_map>

#include "striping/title.hpp"

namespace nadcast {

class CatalogMirror {
 public:
  // False until a whole snapshot has come. While a later one is coming, the last still shows.
  bool is_known() const { return is_known_; }
  // Of the log that shows.
  uint64_t manager() const { return shown_.manager; }
  uint64_t sequence() const { return sequence_; }

  const std::map<std::string, TitleRef>& by_name() const { return shown_.by_name; }
  size_t replicas() const { return shown_.replicas; }
  // Null if there is none.
  TitleRef find(const std::string& name) const;
  TitleRef find(TitleId id) const;
  TitleRef find_by_origin(TitleId origin) const;
  bool has_removed(TitleId origin) const;

  // One request at a time: on_page() takes the answer to the last position that was written.
  void write_position(wire::LogPosition::Builder position) const;
  void on_page(wire::LogPage::Reader page);
  // From a file manager of the first release.
  void on_list(capnp::List<wire::Title>::Reader list);

  // For a tombstone in another cluster's log.
  void erase(TitleId tombstone) { shown_.erase(tombstone); }

 private:
  struct Contents {
    uint64_t manager = 0;
    std::map<std::string, TitleRef> by_name;
    std::unordered_map<TitleId, TitleRef> by_tombstone;  // Each title under both that remove it.
    std::unordered_map<TitleId, uint64_t> tombstones;    // With the end of their page.
    size_t replicas = 0;

    void add(wire::Title::Reader record);
    void erase(TitleId tombstone);
  };

  Contents shown_;
  std::optional<Contents> coming_;
  bool is_known_ = false;
  uint64_t sequence_ = 0;
  uint64_t snapshot_ = 0;
  uint64_t dropped_ = 0;
};

}  // namespace nadcast
