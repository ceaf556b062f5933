// Frees what a move or a put has left behind, once its outcome is durable and no network node or
// direct client reads the old shards: the copy before a restripe, the guests of a ring, and a title
// that has been replaced. So downloads end on the layout that they began on.
#pragma once

#include "filemanager/direct_clients.hpp"
#include "filemanager/healing/replacements.hpp"
#include "filemanager/names/name_guard.hpp"

namespace nadcast {

class OldCopies {
 public:
  struct Parts {
    Ports& ports;
    const ManagerSettings& settings;
    const Roster& roster;
    Catalog& catalog;
    Replacements& replacements;
    const DirectClients& clients;
    const std::optional<NameGuard>& peers;
    const Mandate& mandate;
  };

  explicit OldCopies(Parts parts) : parts_(parts), calls_(parts.ports) {}

  // Network nodes look a title up every few seconds for as long as its players make requests.
  void on_asked_for(TitleId origin) { last_asked_[origin] = parts_.ports.now(); }
  void tick();
  void on_answer(wire::Envelope::Reader message) { calls_.on_message(message); }

 private:
  // A whole copy, or if there is a revision, those of the copy before that one.
  using Leftover = std::pair<TitleId, std::optional<uint32_t>>;

  struct Release {
    Time next_asking;
    std::set<std::string> released_by;
  };

  // Asks those who may still be reading it. False if there are none.
  bool ask_readers(const Leftover& leftover, TitleId origin);

  // A player that pauses, or that plays the MP4, holds nothing between its requests.
  bool may_have_viewers(TitleId origin) const;
  void free_replaced(const Title& title);

  Parts parts_;
  Time started_ = parts_.ports.now();
  std::unordered_map<TitleId, Time> last_asked_;  // By origin, for `keep_replaced_s`.
  std::map<TitleId, Time> replaced_since_;
  Calls calls_;
  std::map<Leftover, Release> releases_;
};

}  // namespace nadcast
