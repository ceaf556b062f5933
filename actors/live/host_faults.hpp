// Faults, as one node's live host carries them out on its own actors.
#pragma once

#include <deque>

#include "actors/faults/active_faults.hpp"
#include "actors/live/live_actor.hpp"

namespace nadcast {

class HostFaults {
 public:
  using LiveSeats = std::map<std::string, LiveSeat, std::less<>>;
  using Act = std::function<void(LiveSeat&)>;

  // `start` does nothing to a seat that is taken, or is to stay dead.
  HostFaults(Node& node, LiveSeats& seats, Act stop, Act start)
      : node_(node), seats_(seats), stop_(std::move(stop)), start_(std::move(start)) {
    faults_.declare_links(node.config);
  }

  // Before its first start.
  void set_links_of(LiveSeat& seat) const { seat.filter.set(faults_.link_rules(seat.name)); }

  using Done = std::function<void(const Result<>&)>;
  // `reply` runs once the fault has taken effect.
  void on_call(wire::Fault::Reader message, const Done& reply);
  // May trigger a fault that has an `after`.
  void on_sent(const std::string& actor, wire::Envelope::Which type);

 private:
  void inject(const Fault& fault, const Done& done);
  void strike(const Fault& fault, LiveSeat& seat, const Done& done);
  void corrupt(LiveSeat& seat, double share, const Done& done);
  void start_anew(LiveSeat& seat, const Fault& fault, const Done& done);
  void follow_faults();

  Node& node_;
  LiveSeats& seats_;
  Act stop_;
  Act start_;
  ActiveFaults faults_;

  // The latest faults by their ids, with how each went, once it has.
  std::deque<std::pair<uint64_t, std::shared_ptr<std::optional<Result<>>>>> seen_;
};

}  // namespace nadcast
