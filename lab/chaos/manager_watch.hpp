// Watches for two active file managers: none may serve once one of a later epoch holds the lease.
#pragma once

#include "lab/chaos/trial.hpp"

namespace nadcast::chaos {

class ManagerWatch {
 public:
  explicit ManagerWatch(Trial& trial) : trial_(trial) {}

  void on_message(const SentMessage& sent);

 private:
  struct Holder {
    std::string name;
    uint64_t epoch = 0;
  };

  Trial& trial_;
  std::map<std::string, uint64_t> epochs_;  // By file manager: that of its last claim.
  std::map<std::string, Holder> holders_;   // By cluster.
};

}  // namespace nadcast::chaos
