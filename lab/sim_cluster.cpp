#include "lab/sim_cluster.hpp"

#include <fmt/core.h>

#include <fstream>

#include "cluster/roles.hpp"

namespace nadcast {
namespace {

std::string url_of(const NodeConfig& node) {
  return "http://" + node.name;
}

Config with_names_as_addresses(Config config) {
  for (NodeConfig& node : config.nodes) node.advertise = url_of(node);
  return config;
}

}  // namespace

HttpRequest SimCluster::title_request(const char* method, const std::string& name) {
  return {method, "/api/titles/" + name, with_token()};
}

SimCluster::SimCluster(Config config, uint64_t seed)
    : ClusterClient(
          url_of(*std::ranges::find(config.nodes, NodeRole::kGateway, &NodeConfig::role))),
      config_(with_names_as_addresses(std::move(config))),
      host_(config_, seed, role_factory(config_, kToken)) {}

SimCluster::Reply SimCluster::put(const std::string& name, const SyntheticTitle& title) {
  return fetch(title_request("PUT", name), title.upload());
}

SimCluster::Reply SimCluster::remove(const std::string& name) {
  return fetch(title_request("DELETE", name));
}

Result<> SimCluster::start_trace(const TraceFilter& filter) {
  host_.tracer().start(filter);
  return {};
}

Trace SimCluster::end_trace() {
  host_.tracer().stop();
  return host_.tracer().take().in_words();
}

void SimCluster::keep_logs_in(const std::filesystem::path& folder) {
  std::map<std::string, std::filesystem::path> files;  // By actor.
  for (const NodeConfig& node : config_.nodes) {
    const std::filesystem::path file = folder / (node.name + ".log");
    const std::ofstream emptied(file);
    for (const std::string& actor : node.actors()) files[actor] = file;
  }
  host_.tap_log([this, files](const std::string& actor, const std::string& line) {
    std::ofstream(files.at(actor), std::ios::app)
        << fmt::format("{:.3f} {}: {}\n", seconds(now().time_since_epoch()), actor, line);
  });
}

std::optional<uint64_t> SimCluster::link_conflicts() {
  const bool uses_switch = config_.link_mb_per_s > 0 && (config_.deliveries || config_.rehearse);
  return uses_switch ? std::optional(host_.link_conflicts()) : std::nullopt;
}

Result<> SimCluster::set_retired(std::vector<std::string> disks) {
  config_.retire = std::move(disks);
  return inject({FaultKind::kRestart, {config_.file_manager().name}});
}

void SimCluster::exchange(const std::string& authority, const HttpRequest& request, PacedBody body,
                          OnReply on_reply, Reception reception) {
  HttpRequest sized = request;
  sized.body_size = 0;
  std::deque<TimedBytes> parts;
  for (Bytes& part : body.parts) {
    *sized.body_size += part.size();
    parts.push_back({now() + body.period * (std::ssize(parts) + 1), std::move(part)});
  }
  host_.stream(
      authority, std::move(sized), std::move(parts),
      [on_reply = std::move(on_reply)](HttpResponse response) {
        on_reply({std::move(response.head), std::move(response.body), response.complete});
      },
      reception);
}

}  // namespace nadcast
