// The real roles on the simulated host, with a client that reaches them as a user would.
#pragma once

#include "actors/sim/sim_host.hpp"
#include "lab/synthetic_title.hpp"

namespace nadcast {

class SimCluster {
 public:
  static constexpr const char* kToken = "simulated";

  struct Reply : HttpResponse {
    // The URL that answered, after redirects. Its host is the node's name.
    std::string url;

    bool ok() const { return complete && head.status / 100 == 2; }
  };

  SimCluster(Config config, uint64_t seed);

  SimHost& host() { return host_; }
  const Config& config() const { return config_; }

  // The target is a path at the gateway, or a URL. Follows redirects.
  void send(HttpRequest request, const Bytes& body, std::function<void(Reply)> on_reply);

  // These run the simulation until the reply has come.
  Reply fetch(HttpRequest request, const Bytes& body = {});
  Reply get(const std::string& target) { return fetch({"GET", target}); }
  Reply put(const std::string& name, const SyntheticTitle& title);
  Reply remove(const std::string& name);

  // Runs until /healthz says this. False if it does not within a minute.
  bool await_health(std::string_view health);

 private:
  Config config_;
  SimHost host_;
};

}  // namespace nadcast
