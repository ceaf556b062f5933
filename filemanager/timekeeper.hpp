// The cluster's time at the file manager. A new one takes it over from the nodes, and from then on
// sets their clocks by its own.
#pragma once

#include "actors/cluster_clock.hpp"
#include "actors/ports.hpp"

namespace nadcast {

class Timekeeper {
 public:
  Timekeeper(Ports& ports, ClusterClock& clock) : ports_(ports), clock_(clock) {}

  // Takes the time that streams are running on from the disks, or for want of that from any node. A
  // message may have waited for long, as while we were frozen, so the latest reading is the best.
  void follow(int64_t senders_us, bool is_disk) {
    const ClusterTime senders_time = cluster_time(senders_us);
    if (senders_time <= ClusterTime() || (follows_disks_ && !is_disk)) return;
    if (!clock_.aligned() || is_disk != follows_disks_ || senders_time > clock_.now())
      clock_.align(ports_.now(), senders_time);
    follows_disks_ = is_disk;
  }

  // A cold start picks its time at random, so that what was valid in an earlier run is not again.
  void start_if_cold() {
    if (!clock_.aligned())
      clock_.align(ports_.now(), cluster_time(static_cast<int64_t>(ports_.random_id() >> 14) + 1));
  }

  void correct_if_adrift(const std::string& node, wire::Heartbeat::Reader heartbeat) {
    if (abs(clock_.now() - cluster_time(heartbeat.getClusterUs())) <= kMaxDrift) return;
    Message message;
    auto pulse = message->initPulse();
    pulse.setEchoUs(heartbeat.getSentUs());
    pulse.setClusterUs(microseconds(clock_.now()));
    ports_.send(node, message);
  }

 private:
  static constexpr Duration kMaxDrift = 10ms;

  Ports& ports_;
  ClusterClock& clock_;
  bool follows_disks_ = false;
};

}  // namespace nadcast
