// A real cluster, reached over HTTP on real time. Connections are kept alive and shared, so that
// one thread can play thousands of viewers.
#pragma once

#include "lab/cluster_client.hpp"

namespace nadcast {

// `gateway` is http[s]://HOST[:PORT]. A request has no time limit of its own. An exception from a
// task or a callback passes through run_for() and run_until().
std::unique_ptr<ClusterClient> make_live_client(std::string gateway);

}  // namespace nadcast
