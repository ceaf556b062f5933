// Holds back answers until the disks have shown that this file manager's word is still good: that
// it has no successor, and that nothing which it has removed can come back.
//
// The proof is a fresh tombstone on a majority, as a disk stores entries only for the file manager
// that it obeys. Calls that wait together share one.
#pragma once

#include "filemanager/catalog.hpp"

namespace nadcast {

class Fence {
 public:
  Fence(Ports& ports, Catalog& catalog) : ports_(ports), catalog_(catalog) {}

  // Runs `answer` after a proof that was begun no earlier than now. Ignores a call that is waiting
  // already, or that finds too many waiting; its caller repeats it.
  void pass(const Caller& caller, Task answer);

  // To be called when a disk has stored entries.
  void advance();

 private:
  Ports& ports_;
  Catalog& catalog_;
  std::map<Caller, Task> being_proved_;
  std::map<Caller, Task> next_;
};

}  // namespace nadcast
