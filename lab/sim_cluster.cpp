#include "lab/sim_cluster.hpp"

#include <fmt/core.h>

#include "lab/roles.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kScheme = "http://";

Config with_names_as_addresses(Config config) {
  for (NodeConfig& node : config.nodes) node.advertise = std::string(kScheme) + node.name;
  return config;
}

HttpRequest change(const char* method, const std::string& name) {
  return {method,
          "/api/titles/" + name,
          {{"authorization", fmt::format("Bearer {}", SimCluster::kToken)}}};
}

}  // namespace

SimCluster::SimCluster(Config config, uint64_t seed)
    : config_(with_names_as_addresses(std::move(config))),
      host_(config_, seed, role_factory(config_, kToken)) {}

void SimCluster::send(HttpRequest request, const Bytes& body, std::function<void(Reply)> on_reply) {
  const NodeConfig& gateway =
      *std::ranges::find(config_.nodes, NodeRole::kGateway, &NodeConfig::role);
  const std::string url =
      request.target.starts_with(kScheme) ? request.target : gateway.advertise + request.target;
  const size_t path = url.find('/', kScheme.size());
  request.target = url.substr(path);
  host_.request(url.substr(kScheme.size(), path - kScheme.size()), request, body,
                [=, this, on_reply = std::move(on_reply)](HttpResponse response) mutable {
                  if (response.head.status != 307) return on_reply({std::move(response), url});
                  request.target = response.head.headers.at("Location");
                  request.headers.erase("authorization");  // As real clients do.
                  send(request, body, on_reply);
                });
}

SimCluster::Reply SimCluster::fetch(HttpRequest request, const Bytes& body) {
  const auto reply = std::make_shared<std::optional<Reply>>();
  send(std::move(request), body, [reply](Reply arrived) { *reply = std::move(arrived); });
  host_.run_until([&] { return reply->has_value(); }, 1h);
  return std::move(*reply).value_or(Reply());
}

SimCluster::Reply SimCluster::put(const std::string& name, const SyntheticTitle& title) {
  return fetch(change("PUT", name), title.upload());
}

SimCluster::Reply SimCluster::remove(const std::string& name) {
  return fetch(change("DELETE", name));
}

bool SimCluster::await_health(std::string_view health) {
  const Time limit = host_.now() + 60s;
  while (get("/healthz").body.find(fmt::format(R"("health":"{}")", health)) == std::string::npos) {
    if (host_.now() > limit) return false;
    host_.run_for(20ms);
  }
  return true;
}

}  // namespace nadcast
