// Disks that have seats from an earlier file manager leave most of their heartbeats out, and do not
// know that a new one needs to hear from them. So it calls on those that have not joined it.
#pragma once

#include "filemanager/roster.hpp"

namespace nadcast {

inline void call_for_heartbeat(Ports& ports, const std::string& disk) {
  Message message;
  message->setRollCall();
  ports.send(disk, message);
}

class RollCall {
 public:
  RollCall(Ports& ports, const ManagerSettings& settings, const Roster& roster)
      : ports_(ports), heartbeat_(settings.heartbeat()), roster_(roster) {}

  // Calls four times a heartbeat, for the next two.
  void hold() {
    until_ = ports_.now() + 2 * heartbeat_;
    if (!timer_.pending()) timer_.after(0us, [this] { call(); });
  }

  bool was_held() const { return until_.has_value(); }

 private:
  void call() {
    for (const std::string& disk : roster_.disks()) {
      if (!roster_.members().at(disk).joined()) call_for_heartbeat(ports_, disk);
    }
    if (ports_.now() < until_) timer_.after(heartbeat_ / 4, [this] { call(); });
  }

  Ports& ports_;
  Duration heartbeat_;
  const Roster& roster_;
  std::optional<Time> until_;
  Timer timer_{ports_.clock()};
};

}  // namespace nadcast
