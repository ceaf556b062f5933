// All that it takes to read titles from a cluster's disks and serve them over HTTP. A network node
// has one, and so has a direct client.
#pragma once

#include "network_node/playing/playback.hpp"

namespace nadcast {

class Playout {
 public:
  // `report` adds the owner's part to each heartbeat.
  Playout(Ports& ports, const NetworkSettings& settings, Playback::Make make_playback,
          std::function<void(wire::NetworkReport::Builder)> report);

  // Also takes the answers to calls.
  void on_message(wire::Envelope::Reader message, const Bytes& payload);
  void on_shard(const std::string& disk, wire::Shard::Reader header, const Bytes& bytes);

  const Membership& membership() const { return membership_; }
  Calls& calls() { return calls_; }
  ReadContext& context() { return context_; }
  const ReadContext& context() const { return context_; }
  Playback& playback() { return *playback_; }

 private:
  void report(wire::NetworkReport::Builder report);
  void on_failover();
  void answer_release(wire::Envelope::Reader call, bool is_free);

  Ports& ports_;
  std::function<void(wire::NetworkReport::Builder)> owners_report_;
  Membership membership_;
  Calls calls_;
  Tickets tickets_;
  ReadContext context_;
  std::unique_ptr<Playback> playback_;
};

}  // namespace nadcast
