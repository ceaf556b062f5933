// /api/faults: hands each fault to the hosts of the nodes, and tells them again of those that hold,
// as a node that restarts has forgotten.
#pragma once

#include "actors/calls.hpp"
#include "actors/faults/active_faults.hpp"
#include "gateway/event_feed.hpp"

namespace nadcast {

class FaultService {
 public:
  FaultService(Ports& ports, const GatewaySettings& settings, Calls& calls, EventFeed& events)
      : ports_(ports), settings_(settings), calls_(calls), events_(events) {}

  // For a caller who has shown the token.
  void serve(const Exchange& exchange);

  // Makes an event of a fault that `up` or Docker has carried out. The caller has shown the token.
  void serve_notice(const Exchange& exchange);

  // Those that came through this gateway, and still hold.
  void list(const Exchange& exchange) const;

 private:
  struct Holding {
    uint64_t id = 0;
    std::optional<Time> until;
  };

  Result<Fault> parse(const std::string& body) const;
  void inject(const Exchange& exchange, const Fault& fault);
  void note(const Fault& fault);
  void remind_hosts();

  Ports& ports_;
  const GatewaySettings& settings_;
  Calls& calls_;
  EventFeed& events_;
  ActiveFaults faults_;
  std::map<FaultId, Holding> holding_;
  Timer timer_{ports_.clock()};
};

}  // namespace nadcast
