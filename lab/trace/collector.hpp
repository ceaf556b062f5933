// Takes a trace of a live cluster through its gateway, and puts every node's events on the client's
// clock.
#pragma once

#include "actors/lifetime.hpp"
#include "actors/trace/recording.hpp"
#include "lab/cluster_client.hpp"

namespace nadcast {

// How far a node's clock is ahead of ours. Each reading was made between a call and its answer,
// which bounds that from both sides.
class ClockOffset {
 public:
  void add(Time asked, Time reading, Time answered);
  // Zero wherever that is possible, as processes and containers of one machine share a clock.
  Duration estimate() const;

 private:
  Duration least_ = Duration::min();
  Duration most_ = Duration::max();
};

class TraceCollector {
 public:
  // The filter's times are on the client's clock. Each call wakes every node, and what a node has
  // recorded since the last dies with it, so `period` weighs the one against the other.
  TraceCollector(ClusterClient& cluster, std::string token, TraceFilter filter, Duration period);

  // Returns once the nodes record. From then on it collects for as long as the client lets time
  // pass.
  Result<> start();
  Trace finish();

 private:
  struct Node {
    ClockOffset offset;
    uint64_t last_page = 0;
    size_t silences = 0;
  };

  struct Reply;
  struct Collected {
    std::shared_ptr<const Reply> reply;  // Which holds the event.
    wire::TracePage::Event::Reader event;
    Duration offset;
  };

  void call(bool is_last, std::function<void(const Result<>&)> then);
  Result<> call_and_wait(bool is_last);
  void poll();
  Result<> take(const ClusterClient::Reply& reply, Time asked);
  void take(const std::shared_ptr<const Reply>& reply, wire::TracePage::Reader page, Time asked);
  void keep(const Collected& collected);

  ClusterClient& cluster_;
  std::string token_;
  TraceFilter filter_;
  Duration period_;
  uint64_t session_;
  std::map<std::string, Node> nodes_;
  std::deque<Collected> collected_;
  Trace trace_;
  TraceRoom room_{filter_.most_bytes};
  bool is_calling_ = false;
  Lifetime polling_;
  Lifetime lifetime_;
};

}  // namespace nadcast
