// Tells a busy disk from a dead or frozen one, long before the file manager's heartbeats would: a
// disk that is merely busy answers a ping at once.
#pragma once

#include <map>
#include <set>

#include "actors/ports.hpp"

namespace nadcast {

class DiskWatch {
 public:
  explicit DiskWatch(Ports& ports) : ports_(ports), timer_(ports.clock()) {}

  // Any message is a sign of life.
  void on_heard(const std::string& disk);
  void on_heard(const std::string& disk, bool is_slow);

  // Sends a message, and takes a failure as a sign of death.
  bool send(const std::string& disk, Message& message, Bytes payload = {});

  // Someone has been waiting for the disk: pings it, unless it has just been heard.
  void probe(const std::string& disk);

  bool is_suspect(const std::string& disk) const { return silence_of(disk) >= kPongTimeout; }

  // By its own word. It still answers, but others are better asked.
  bool is_slow(const std::string& disk) const { return slow_.contains(disk); }

  // How long the disk has owed a sign of life.
  Duration silence_of(const std::string& disk) const;

  static constexpr Duration kProbeAfter = 100ms;

 private:
  static constexpr Duration kPongTimeout = 150ms;

  void ping_avoided_disks();

  Ports& ports_;
  std::map<std::string, Time> last_heard_;
  std::map<std::string, Time> silent_since_;
  std::set<std::string> slow_;
  Timer timer_;
};

}  // namespace nadcast
