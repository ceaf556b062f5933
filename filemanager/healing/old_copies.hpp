// Removes the copy that a restripe has left behind, once its successor is durable and no network
// node is reading it. So viewers and downloads end on the layout that they began on.
#pragma once

#include "filemanager/catalog.hpp"

namespace nadcast {

class OldCopies {
 public:
  OldCopies(Ports& ports, const Roster& roster, Catalog& catalog)
      : ports_(ports), roster_(roster), catalog_(catalog), calls_(ports) {}

  void tick();
  void on_answer(wire::Envelope::Reader message) { calls_.on_message(message); }

 private:
  struct Release {
    Time began;
    Time next_asking;
    std::set<std::string> released_by;
  };

  // Asks those who may still be reading it. False if there are none.
  bool ask_readers(TitleId copy, Release& release);

  Ports& ports_;
  const Roster& roster_;
  Catalog& catalog_;
  Calls calls_;
  std::map<TitleId, Release> releases_;
};

}  // namespace nadcast
