// Tells a busy disk from a dead or frozen one, long before the file manager's heartbeats would: a
// disk that is merely busy answers a ping at once.
#pragma once

#include <map>
#include <set>

#include "actors/ports.hpp"
#include "network_node/settings.hpp"

namespace nadcast {

class DiskWatch {
 public:
  DiskWatch(Ports& ports, const NetworkSettings& settings);

  // Any message is a sign of life.
  void on_heard(const std::string& disk);
  void on_heard(const std::string& disk, bool is_slow);

  // `sent_us` is when the ping left, or 0 from a disk that does not say.
  void on_pong(const std::string& disk, wire::Pong::Reader pong, uint64_t sent_us);
  // How long a shard took from leaving its disk until now.
  void on_transit(const std::string& disk, Duration transit);

  // The time by which to judge what is late. If most disks' shards are long on their way, it is
  // this node that is behind, and reading around them would only add to what it has to take in.
  // A disk that is far away gets the time that its messages take.
  Time heard_until(const std::string& disk) const;
  // Whether shards take longer than a full link and a long delay together would explain.
  bool is_link_congested() const;

  // As its last ping measured it, or of the farthest disk. 0 for those that are near.
  Duration round_trip(const std::string& disk) const;
  Duration round_trip() const { return longest_round_trip_; }

  // Sends a message, and takes a failure as a sign of death.
  bool send(const std::string& disk, Message& message, Bytes payload = {});

  // Someone has been waiting for the disk: pings it, unless it has just been heard.
  void probe(const std::string& disk);

  bool is_suspect(const std::string& disk) const { return silence_of(disk) >= kPongTimeout; }

  // By its own word. It still answers, but others are better asked.
  bool is_slow(const std::string& disk) const { return slow_.contains(disk); }

  // How long the disk has owed a sign of life, beyond its round trip.
  Duration silence_of(const std::string& disk) const;

  static constexpr Duration kProbeAfter = 100ms;

 private:
  static constexpr Duration kPongTimeout = 150ms;

  void ping(const std::string& disk);
  void ping_doubtful_disks();
  void set_round_trip(const std::string& disk, Duration round_trip);
  void measure_backlog();
  Duration backlog() const;  // 0 unless it has been measured lately.

  struct Delay {
    Time seen;
    Duration transit;
  };

  Ports& ports_;
  size_t parity_shards_;
  Duration link_time_;  // For which a pong may queue behind shards.
  std::map<std::string, Time> last_heard_;
  std::map<std::string, Time> silent_since_;
  std::set<std::string> slow_;
  std::map<std::string, Delay> delays_;  // Of the last shard of each disk that has sent one lately.
  std::map<std::string, Duration> round_trips_;  // Of those that are far away.
  Duration longest_round_trip_{};
  Duration backlog_{};
  Time backlog_measured_{};
  std::string last_measured_;
  Timer timer_;
};

}  // namespace nadcast
