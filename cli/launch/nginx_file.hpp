// The nginx configuration that puts a cluster behind one port.
#pragma once

#include "config/topology.hpp"

namespace nadcast {

struct ProxyPlan {
  uint16_t port = 0;
  std::string tls_cert;  // Empty for plain HTTP.
  std::string tls_key;
  std::vector<Endpoint> gateways;
  bool cluster_has_tls = false;
  std::string resolver;  // The name server's address, for nodes that are known by name.
  std::string folder;    // For its cache and other files of its own.
  bool is_site = false;  // Only what goes into the http block of another file.
};

// Throws if nginx could not be given one of the paths or hosts.
std::string nginx_file(const ProxyPlan& plan);

}  // namespace nadcast
