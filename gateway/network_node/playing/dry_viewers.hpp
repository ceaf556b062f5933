// The viewers of a cluster without deliveries. Each is admitted like any other, gets an empty
// playlist, and keeps its ticket until its stream has reached the end of the title. If stripes are
// ordered and rehearsed, it has a window for them.
#pragma once

#include "actors/config.hpp"
#include "gateway/http/url.hpp"
#include "gateway/network_node/reading/manifests.hpp"

namespace nadcast {

class DryViewers {
 public:
  DryViewers(ReadContext& context, Manifests& manifests);
  ~DryViewers();

  void serve(const Exchange& exchange, const Target& target);
  size_t size() const { return viewers_.size(); }

 private:
  class Viewer;

  void add(const Exchange& exchange, const Ticket::Request& request, PlayableRef playable);

  ReadContext& context_;
  Manifests& manifests_;
  std::map<uint64_t, std::unique_ptr<Viewer>> viewers_;
  uint64_t arrivals_ = 0;
};

}  // namespace nadcast
