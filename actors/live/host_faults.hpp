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
      : node_(node), seats_(seats), stop_(std::move(stop)), start_(std::move(start)) {}

  // An `injectFault`, which is answered once it has taken effect.
  void on_packet(const Packet& packet);

 private:
  using Done = std::function<void(const Result<>&)>;

  void inject(const Fault& fault, const Done& done);
  void strike(const Fault& fault, LiveSeat& seat, const Done& done);
  void corrupt(LiveSeat& seat, double share, const Done& done);
  void start_anew(LiveSeat& seat, const Fault& fault, const Done& done);
  void follow_faults();
  void answer(const std::string& to, uint64_t call, const Result<>& result) const;

  Node& node_;
  LiveSeats& seats_;
  Act stop_;
  Act start_;
  ActiveFaults faults_;

  // The latest faults by their ids, with how each went, once it has.
  std::deque<std::pair<uint64_t, std::shared_ptr<std::optional<Result<>>>>> seen_;
};

}  // namespace nadcast
