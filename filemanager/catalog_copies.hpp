// The catalog on the disks: reading it when a term begins, and storing each change.
//
// Voters keep all of it, and other disks the titles of which they have shards. A change is durable
// once a majority of voters has it, and a file manager serves only after it has read a quorum,
// which meets every majority. So it knows every change that was ever acknowledged.
#pragma once

#include <deque>
#include <set>

#include "actors/calls.hpp"
#include "filemanager/membership/mandate.hpp"
#include "filemanager/roster.hpp"
#include "striping/catalog_mirror.hpp"

namespace nadcast {

class Catalog;

class CatalogCopies {
 public:
  CatalogCopies(Ports& ports, const Roster& roster, const Mandate& mandate, Catalog& catalog)
      : ports_(ports), roster_(roster), mandate_(mandate), catalog_(catalog) {}

  void on_inventory(const std::string& disk, wire::Inventory::Reader inventory);
  // The disk has shards of the title, but no entry.
  void on_unfinished(const std::string& disk, TitleId id);
  void on_inventory_page(const std::string& disk, wire::Inventory::Reader page);
  void on_entries(const std::string& disk, capnp::List<wire::CatalogEntry>::Reader entries);
  void on_stored(const std::string& disk, wire::EntriesStored::Reader stored);
  // Sends again what has gone unanswered.
  void tick();

  // To be called once a quorum has listed its entries, which tells which disks are stale. Records
  // that the mirror has, if there is one, are not fetched.
  void begin_reading(const CatalogMirror* mirror);
  // And this once a quorum has been read.
  void open();

  // Both are of those that are up. A disk is read when it has nothing that the catalog lacks.
  std::vector<std::string> disks_listed() const;
  std::vector<std::string> disks_read() const;
  bool has_read_all_that_are_up() const { return disks_read().size() == roster_.disks_up().size(); }
  // Whether it has all that it is to keep.
  bool is_current_on(const std::string& disk) const;
  bool is_whole_on(const std::string& disk) const;

  // Has a disk keep the whole catalog, or only its own titles. The second is for when the map in
  // which it is no voter holds.
  void keep_whole_on(const std::string& disk);
  void keep_own_on(const std::string& disk);
  bool keeps_whole(const std::string& disk) const {
    return copies_.contains(disk) && copies_.at(disk).is_whole;
  }

  // For the catalog, whose entry for the id has changed from the one title to the other.
  void spread(TitleId id, const TitleRef& before, const TitleRef& after);
  void send_to_all(TitleId id);

  bool is_durable(TitleId id) const;
  // Whether a majority of voters has every tombstone and naming, so that no free name can come
  // back.
  bool are_removals_durable() const;
  // Answers `done` once the entry, as it is now, is on a majority and on all its disks that are up.
  void answer_when_durable(TitleId id, const Caller& caller);

  // The steps of dropping tombstones. See `Horizon` in catalog.capnp.
  void ask_to_pass(uint64_t serial);
  bool have_voters_passed() const;
  void drop_tombstones(uint64_t through_sequence);
  uint64_t dropped() const { return dropped_; }

 private:
  struct Held {
    TitleId id{};
    uint32_t revision = 0;
  };

  // What is sent until it is acknowledged.
  struct Batch {
    uint64_t sequence = 0;
    std::vector<TitleId> to_store;
    std::vector<TitleId> to_forget;
    uint64_t passed = 0;
    std::optional<Time> sent;
  };

  // How one disk differs from the catalog.
  struct Copy {
    bool is_whole = false;  // It is to keep every entry.
    bool may_forget = false;
    bool is_stale = false;  // As judged when it was listed, or when reading began.
    uint64_t passed = 0;
    std::optional<TitleId> unlisted_from = TitleId{};
    std::optional<Time> page_asked;

    std::deque<Held> unknown;  // What the catalog lacked when it was listed, by rising id.
    std::set<TitleId> lacks;
    std::set<TitleId> to_forget;
    std::set<TitleId> tombstones;
    std::set<TitleId> unfinished;
    std::optional<Batch> batch;

    bool has_listed(TitleId id) const { return !unlisted_from || id < *unlisted_from; }
    bool is_read() const { return !unlisted_from && unknown.empty(); }
    bool holds(TitleId id) const { return has_listed(id) && !lacks.contains(id); }
    const Held* find_unknown(TitleId id) const;
  };

  struct Waiter {
    TitleId id;
    bool removal;
    Time expiry;
  };

  void compare(const std::string& disk, Copy& copy, wire::Inventory::Reader page);
  bool is_known(const Held& held) const;
  void ask_for_page(const std::string& disk, Copy& copy);
  void pass_over_known();
  std::vector<std::string> disks_to_fetch_from() const;
  void fetch_unknown();

  void send_soon();
  void send_changes();
  std::optional<Batch> next_batch(const Copy& copy);
  void send_batch(const std::string& disk, Copy& copy);
  void answer_waiters();

  Ports& ports_;
  const Roster& roster_;
  const Mandate& mandate_;
  Catalog& catalog_;
  const CatalogMirror* mirror_ = nullptr;
  bool is_reading_ = false;
  bool is_open_ = false;
  // It has read a disk that has passed the horizon, or else every disk. Until then the voters may
  // all have been wiped, and what they lack says nothing.
  bool knows_all_titles_ = false;
  uint64_t to_pass_ = 0;
  uint64_t dropped_ = 0;

  std::map<std::string, Copy> copies_;
  mutable std::string last_awaited_;
  std::set<TitleId> unreadable_;
  std::map<Caller, Waiter> waiters_;
  std::optional<Time> fetch_sent_;
  size_t fetches_ = 0;
  uint64_t batches_ = 0;
  Timer send_timer_{ports_.clock()};
};

}  // namespace nadcast
