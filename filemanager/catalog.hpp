// The titles and tombstones, and the log of their changes.
#pragma once

#include <unordered_map>

#include "filemanager/catalog_copies.hpp"

namespace nadcast {

class Catalog {
 public:
  struct Hooks {
    std::function<void(TitleId)> on_removed;
    std::function<void(const Title&)> on_revised;
    // The name has come, gone, or has another record.
    std::function<void(const std::string&)> on_changed;
  };

  Catalog(Ports& ports, const Roster& roster, const Mandate& mandate, Hooks hooks)
      : mandate_(mandate), hooks_(std::move(hooks)), copies_(ports, roster, mandate, *this) {}

  CatalogCopies& copies() { return copies_; }
  const CatalogCopies& copies() const { return copies_; }

  // Null if there is none. Only find(id) also finds a copy that restriping has left behind.
  TitleRef find(TitleId id) const;
  TitleRef find(const std::string& name) const;
  TitleRef find_current(TitleId id) const { return old_copies_.contains(id) ? nullptr : find(id); }
  TitleRef find_by_origin(TitleId origin) const;
  // For a ticket, which may name a replica by its origin.
  TitleRef find_copy_or_replica(TitleId id) const;
  // The first that is no file.
  TitleRef some_video() const { return videos_.empty() ? nullptr : find(*videos_.begin()); }

  struct Entry {
    TitleRef title;  // Null in a tombstone.
    uint64_t sequence = 0;
  };
  const std::map<TitleId, Entry>& entries() const { return entries_; }
  const std::map<std::string, TitleRef>& by_name() const { return by_name_; }
  bool is_removed(TitleId id) const;
  // How many titles and files users see, and how many of those are replicas.
  uint32_t listed() const { return listed_count_; }
  uint32_t replicas() const { return replica_count_; }
  uint32_t renditions() const { return rendition_count_; }
  size_t tombstones() const { return tombstones_.size(); }
  bool has_groups() const { return group_count_ > 0; }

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

  // The last that is known of a title or its renditions. Its serial is 0 if there has been none.
  Naming naming_of(TitleId origin) const;
  // A copy of the title, or else of one of its renditions. Null if there is neither.
  TitleRef some_of_family(TitleId origin) const;
  // The entries that keep the title's namings, the last one last.
  std::vector<TitleRef> namings_kept_for(TitleId origin) const;
  size_t namings_kept() const { return naming_entries_.size(); }
  // Titles whose namings have changed, or that have gone. The caller erases those it has seen to.
  std::set<TitleId>& namings_to_review() { return to_review_; }

  // By origin: titles whose name another has a later claim to. None is removed for that here, as
  // the naming that sets it right may be the next entry to be read.
  const std::set<TitleId>& nameless() const { return nameless_; }
  // Gives their names to those whose rivals have gone.
  void name_the_nameless();
  const std::set<TitleId>& replaced() const { return replaced_; }
  // Whether a title that does not have this name could yet come to have it again.
  bool is_unsettled(const std::string& name) const;
  void forget_settled_names();

  // Adds the title, or replaces its record if this revision is newer.
  void add(TitleRef title);
  // The tombstone for removal_of(origin) removes all copies, even one that is yet to be entered.
  void remove(TitleId id);
  void remove_renditions_of(TitleId origin);
  // Has its readers look the title up again, as it has another copy or rendition.
  void announce(TitleId origin) const;
  // For shards that never had a record, and so may lie on any disk. More may be on their way, so a
  // tombstone that is there already is kept for longer.
  void remove_everywhere(TitleId id);

  // The sequence number of the last change.
  uint64_t log_end() const { return log_end_; }
  void write_page(wire::LogPosition::Reader after, wire::LogPage::Builder page) const;
  void drop_tombstones(uint64_t through_sequence);

 private:
  void revise(const TitleRef& title);
  void choose_current(TitleId origin, const std::string& name);
  void learn_naming_from(const Title& title);
  void rename_copies_of(TitleId origin, const Naming& naming);
  void claim_name(const TitleRef& title);
  void give_up_name(TitleId origin, const std::string& name);
  std::pair<bool, uint64_t> claim_of(const Title& title) const;
  void on_family_changed(TitleId origin);
  void count(const Title& title, int sign);
  void count_current(const Title& title, int sign);
  void append(TitleId id, TitleRef title);

  const Mandate& mandate_;
  Hooks hooks_;
  CatalogCopies copies_;

  std::map<TitleId, Entry> entries_;
  std::map<uint64_t, TitleId> log_;  // The last change of each entry.
  std::set<uint64_t> tombstones_;    // Their places in the log.
  uint64_t log_end_ = 0;
  uint64_t dropped_ = 0;

  struct KnownNaming {
    Naming naming;
    uint64_t entered = 0;  // The `serial` of its entry, if this cluster has one.
  };

  std::map<std::string, TitleRef> by_name_;
  std::set<TitleId> nameless_;
  std::set<TitleId> replaced_;
  std::unordered_map<TitleId, KnownNaming> namings_;      // By family.
  std::set<std::pair<TitleId, TitleId>> naming_entries_;  // Each copy, after the title it names.
  std::multimap<std::string, TitleId> former_names_;      // Until that entry is durable.
  std::set<TitleId> to_review_;
  std::unordered_map<TitleId, std::vector<TitleRef>> by_origin_;  // The current copy last.
  std::set<std::string> videos_;
  std::set<TitleId> old_copies_;
  std::set<TitleId> with_guests_;
  std::set<std::pair<TitleId, TitleId>> renditions_;  // Each copy, after its family.
  std::set<TitleId> recordings_;                      // Those that may still grow.
  std::unordered_map<std::string, Share> shares_;     // By disk.
  uint32_t replica_count_ = 0;
  uint32_t listed_count_ = 0;
  uint32_t rendition_count_ = 0;
  uint32_t group_count_ = 0;
};

}  // namespace nadcast
