// /api/events: the events of every cluster's file manager, and the gateway's own, in one list. So
// they outlast a file manager, and its death is among them.
#pragma once

#include "actors/journal.hpp"
#include "gateway/clusters.hpp"
#include "http/url.hpp"

namespace nadcast {

class EventFeed {
 public:
  EventFeed(Ports& ports, const GatewaySettings& settings, Calls& calls, const Clusters& clusters);

  // The gateway's own, which it also logs.
  void note(ClusterEvent event, const std::string& cluster = "");
  void serve(const Exchange& exchange, const Target& target);

 private:
  struct Entry {
    ClusterEvent event;
    std::string cluster;
    Time at;
    UnixTime unix_time;
  };
  struct Source {
    const Cluster& cluster;
    uint64_t manager = 0;  // The incarnation whose events we have, up to `last`.
    uint64_t last = 0;
    bool is_being_asked = false;
    bool is_silent = false;
    std::string last_named;
  };

  void poll();
  void ask(Source& source);
  void take(Source& source, wire::Events::Reader events);
  void set_silent(Source& source, bool is_silent);
  void add(ClusterEvent event, const std::string& cluster, Duration age);

  Ports& ports_;
  const GatewaySettings& settings_;
  Calls& calls_;
  const Clusters& clusters_;
  std::map<std::string, Source> sources_;  // By cluster.
  std::deque<Entry> entries_;
  uint64_t count_ = 0;
  uint64_t incarnation_ = ports_.random_id();
  Timer timer_{ports_.clock()};
};

}  // namespace nadcast
