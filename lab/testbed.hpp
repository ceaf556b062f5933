// A cluster that the lab has started, and so may change and break.
#pragma once

#include "lab/cluster_client.hpp"

namespace nadcast {

class Testbed {
 public:
  virtual ~Testbed() = default;

  virtual ClusterClient& client() = 0;
  virtual std::string token() const = 0;

  // The node stays dead until it is started. Both do nothing if it is so already.
  virtual void kill_node(const std::string& node) = 0;
  virtual void start_node(const std::string& node) = 0;
};

}  // namespace nadcast
