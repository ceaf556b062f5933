// The titles and tombstones, rebuilt from the disks and kept the same on all of them.
//
// A change is acknowledged once a majority of voters has it, and a file manager serves only after
// it has read a quorum, which meets every majority. So it knows every change that was ever
// acknowledged.
#pragma once

#include <set>

#include "actors/calls.hpp"
#include "filemanager/roster.hpp"
#include "striping/title.hpp"

namespace nadcast {

class Catalog {
 public:
  Catalog(Ports& ports, const Roster& roster, const uint64_t& epoch,
          std::function<void(TitleId)> on_removed, std::function<void(const Title&)> on_revised);

  void on_inventory(const std::string& disk, wire::Inventory::Reader inventory);
  void on_entries(capnp::List<wire::CatalogEntry>::Reader entries);
  void on_stored(const std::string& disk, wire::EntriesStored::Reader stored);

  // Sends again what has gone unanswered.
  void tick();

  // The disks that are up and have nothing that this catalog lacks.
  std::vector<std::string> disks_read() const;

  bool is_current_on(const std::string& disk) const;

  // Null if there is none. Only find(id) also finds a copy that restriping has left behind.
  TitleRef find(TitleId id) const;
  TitleRef find(const std::string& name) const;
  TitleRef find_current(TitleId id) const { return old_copies_.contains(id) ? nullptr : find(id); }
  TitleRef find_by_origin(TitleId origin) const;
  // For a ticket, which may name a replica by its origin.
  TitleRef find_copy_or_replica(TitleId id) const;

  bool is_removed(TitleId id) const { return tombstones_.contains(id); }
  const std::map<std::string, TitleRef>& by_name() const { return by_name_; }
  uint32_t replicas() const { return replica_count_; }

  // Of all copies, with their parity.
  struct Share {
    uint64_t bytes = 0;
    uint32_t titles = 0;
  };
  Share share_of(const std::string& disk) const;
  const std::set<TitleId>& old_copies() const { return old_copies_; }
  const std::set<TitleId>& titles_with_guests() const { return with_guests_; }
  // Whether it is in the ring of any copy, or a guest.
  bool has_use_for(const std::string& disk) const;

  const std::set<TitleId>& recordings() const { return recordings_; }
  // Rises with each change, other than the growth of a recording.
  uint64_t version() const { return version_; }

  // Adds the title, or replaces its record if this revision is newer.
  void add(const TitleRef& title);

  // The tombstone for removal_of(origin) removes all copies, even one that is yet to be entered.
  void remove(TitleId id);
  static TitleId removal_of(TitleId origin) { return TitleId{~raw(origin)}; }

  bool is_durable(TitleId id) const;
  // Whether a majority of disks has every tombstone.
  bool are_removals_durable() const;

  // Answers `done` once the entry, as it is now, is on a majority and on every disk that is up.
  void answer_when_durable(TitleId id, const Caller& caller);

 private:
  // How one disk differs from the catalog.
  struct DiskCopy {
    std::set<TitleId> lacks;
    std::map<TitleId, uint32_t> to_fetch;  // Titles that we lack, with their revisions.
    std::optional<Time> sent;              // Of the batch that is not yet acknowledged.
  };
  struct Waiter {
    TitleId id;
    bool removal;
    Time expiry;
  };

  void revise(const TitleRef& title);
  uint32_t revision_of(TitleId id) const;
  void choose_current(TitleId origin, const std::string& name);
  void count_shares(const Title& title, int sign);
  void spread(TitleId id);
  void send_changes();
  void send_batch(const std::string& disk, DiskCopy& on_disk);
  void fetch_unknown();
  void answer_waiters();

  Ports& ports_;
  const Roster& roster_;
  const uint64_t& epoch_;
  std::function<void(TitleId)> on_removed_;
  std::function<void(const Title&)> on_revised_;

  std::map<TitleId, TitleRef> by_id_;
  std::map<std::string, TitleRef> by_name_;
  std::map<TitleId, std::vector<TitleRef>> copies_;  // By origin, the current one last.
  std::set<TitleId> old_copies_;
  std::set<TitleId> with_guests_;
  std::set<TitleId> recordings_;  // Those that may still grow.
  std::set<TitleId> tombstones_;
  std::unordered_map<std::string, Share> shares_;  // By disk.
  uint32_t replica_count_ = 0;
  uint64_t version_ = 1;

  std::map<std::string, DiskCopy> disk_copies_;
  std::map<Caller, Waiter> waiters_;
  std::optional<Time> fetch_sent_;
  size_t fetches_ = 0;
  Timer send_timer_;
};

}  // namespace nadcast
