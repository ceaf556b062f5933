// Notes when viewers who sought, resumed or moved had to go without a stream.
#pragma once

#include "lab/chaos/conditions.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast::chaos {

class TicketWatch {
 public:
  void on_message(const SentMessage& sent);

  // From its request on, of each returning ticket of the node that was not admitted at once.
  std::vector<Period> waits_on(const std::string& node, Time now) const;

 private:
  struct Wait {
    std::string node;
    Time from{};
    std::optional<Time> until;
  };

  void end(uint64_t ticket, Time now);

  std::map<uint64_t, Wait> waits_;
};

}  // namespace nadcast::chaos
