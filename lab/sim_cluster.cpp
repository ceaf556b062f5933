#include "lab/sim_cluster.hpp"

#include <fmt/core.h>

#include <fstream>

#include "cluster/roles.hpp"
#include "config/cluster_map.hpp"
#include "config/config_file.hpp"
#include "config/node_json.hpp"
#include "http/join_request.hpp"

namespace nadcast {
namespace {

std::string url_of(const NodeConfig& node) {
  return "http://" + node.name;
}

Config with_names_as_addresses(Config config) {
  for (NodeConfig& node : config.nodes) {
    if (node.role != NodeRole::kGateway && config.wants_http(node)) node.advertise = url_of(node);
  }
  return config;
}

Config with_joiners(Config config, const std::vector<NodeConfig>& joiners) {
  config.nodes.insert(config.nodes.end(), joiners.begin(), joiners.end());
  return with_names_as_addresses(std::move(config));
}

std::vector<std::string> names_of(const std::vector<NodeConfig>& nodes) {
  std::vector<std::string> names(nodes.size());
  std::ranges::transform(nodes, names.begin(), &NodeConfig::name);
  return names;
}

class SimSession : public DirectSession {
 public:
  SimSession(SimHost& host, const std::string& name, RoleFactory make_role)
      : DirectSession("http://" + name), host_(host), name_(name) {
    host.add_client(name, std::move(make_role));
  }
  ~SimSession() override { host_.remove_client(name_); }

 private:
  SimHost& host_;
  std::string name_;
};

}  // namespace

HttpRequest SimCluster::title_request(const char* method, const std::string& name) {
  return {method, "/api/titles/" + name, with_token()};
}

SimCluster::SimCluster(Config config, uint64_t seed, const std::vector<NodeConfig>& joiners)
    : ClusterClient(
          url_of(*std::ranges::find(config.nodes, NodeRole::kGateway, &NodeConfig::role))),
      config_(with_names_as_addresses(std::move(config))),
      whole_(with_joiners(config_, joiners)),
      make_founder_(role_factory(config_, kToken, kSecret)),
      host_(whole_, seed, [this](Ports& ports) { return make_role(ports); }, names_of(joiners)) {}

std::unique_ptr<Role> SimCluster::make_role(Ports& ports) {
  const auto joined = joined_.find(whole_.node_of(ports.name())->name);
  return joined == joined_.end() ? make_founder_(ports) : joined->second.make_role(ports);
}

Result<std::unique_ptr<DirectSession>> SimCluster::go_direct(const Invitation& invitation) {
  Result<RoleFactory> factory = direct_client_factory(invitation);
  if (!factory) return fail(factory.error());
  return std::make_unique<SimSession>(host_, invitation.client, std::move(*factory));
}

void SimCluster::join(const std::string& node, OnReply on_reply) {
  NodeConfig joiner = *whole_.find_node(node);
  joiner.control = {node, 1};
  if (joiner.serves_http()) joiner.http = {node, 2};
  const std::string body = node_json(joiner).dump();
  send({"POST", join_target(body, kSecret), with_token()}, Bytes::copy_of(body),
       [this, node, on_reply = std::move(on_reply)](Reply reply) {
         if (reply.head.status == 200 && !joined_.contains(node)) {
           Joined& joined = joined_[node];
           joined.config = parse_joined_config(reply.body).value();
           joined.make_role = role_factory(joined.config, kToken, kSecret);
           host_.after(0us, [this, node] { host_.let_join(node); });
         }
         on_reply(std::move(reply));
       });
}

void SimCluster::retire(const std::vector<std::string>& names, bool cancels, OnReply on_reply) {
  const Json body{{"names", names}, {"cancel", cancels}};
  send({"POST", "/api/retire", with_token()}, Bytes::copy_of(body.dump()),
       [=, this, on_reply = std::move(on_reply)](Reply reply) {
         for (const std::string& name : reply.ok() ? names : std::vector<std::string>())
           set_listed(whole_.retire, name, !cancels);
         on_reply(std::move(reply));
       });
}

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
  for (const NodeConfig& node : whole_.nodes) {
    const std::filesystem::path file = folder / (node.name + ".log");
    const std::ofstream emptied(file);
    for (const std::string& actor : node.actors()) files[actor] = file;
  }
  host_.tap_log([this, files](const std::string& actor, const std::string& line) {
    if (is_direct_client(actor)) return;
    std::ofstream(files.at(actor), std::ios::app)
        << fmt::format("{:.3f} {}: {}\n", seconds(now().time_since_epoch()), actor, line);
  });
}

std::optional<uint64_t> SimCluster::link_conflicts() {
  const bool uses_switch = config_.link_mb_per_s > 0 && (config_.deliveries || config_.rehearse);
  return uses_switch ? std::optional(host_.link_conflicts()) : std::nullopt;
}

Result<> SimCluster::set_retired(std::vector<std::string> disks) {
  whole_.retire = config_.retire = std::move(disks);
  return inject({FaultKind::kRestart, config_.managers_of(config_.clusters().front())});
}

Result<> SimCluster::set_coordination(Coordination mode) {
  whole_.coordination = config_.coordination = mode;
  return inject({FaultKind::kRestart, config_.managers_of(config_.clusters().front())});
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
