// Gives titles new names: when users ask, when another cluster has done so, and when a title has
// lost its name to another. docs/catalog.md has the rules.
#pragma once

#include "actors/journal.hpp"
#include "filemanager/names/name_guard.hpp"

namespace nadcast {

class Renames {
 public:
  Renames(Ports& ports, Journal& journal, Catalog& catalog, Puts& puts,
          std::optional<NameGuard>& peers)
      : ports_(ports), journal_(journal), catalog_(catalog), puts_(puts), peers_(peers) {}

  // For a title that was put in this cluster. `entry` is an id for the entry that keeps the naming.
  void rename(const Title& title, const std::string& name, TitleId entry);
  // One of another cluster's. Does nothing unless we have the title under an earlier name.
  void follow(const Naming& naming);

  // Answers `done` once the entry and the name of the `renamed` title are durable, and the other
  // clusters have followed or have had their time.
  void answer_when_settled(const Caller& caller, TitleId entry, TitleId renamed);

  // When the disks have given or stored entries.
  void advance();
  void tick();

 private:
  struct Waiter {
    TitleId entry{};
    TitleId renamed{};
    Time expiry;
    bool is_answered = false;  // Or will be, once the other clusters have been told.
  };

  void enter(const Title& title, const Naming& naming, TitleId entry);
  void settle(const Title& loser);
  bool is_durable(const Waiter& waiter) const;
  // False if it has to be done again later.
  bool drop_needless_namings(TitleId origin);

  Ports& ports_;
  Journal& journal_;
  Catalog& catalog_;
  Puts& puts_;
  std::optional<NameGuard>& peers_;  // Absent in a lone cluster.
  std::map<Caller, Waiter> waiters_;
};

}  // namespace nadcast
