// Frees what a move has left behind, once its outcome is durable and no network node or direct
// client reads the old shards: the copy before a restripe, and the guests of a ring. So downloads
// end on the layout that they began on.
#pragma once

#include "filemanager/direct_clients.hpp"
#include "filemanager/healing/replacements.hpp"

namespace nadcast {

class OldCopies {
 public:
  OldCopies(Ports& ports, const Roster& roster, Catalog& catalog, Replacements& replacements,
            const DirectClients& clients)
      : ports_(ports),
        roster_(roster),
        catalog_(catalog),
        replacements_(replacements),
        clients_(clients),
        calls_(ports) {}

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

  Ports& ports_;
  const Roster& roster_;
  Catalog& catalog_;
  Replacements& replacements_;
  const DirectClients& clients_;
  Calls calls_;
  std::map<Leftover, Release> releases_;
};

}  // namespace nadcast
