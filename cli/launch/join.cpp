// nadcast node --join: one node, which asks a running cluster to take it in.
#include <thread>

#include "actors/live/event_loop.hpp"
#include "cli/client/api.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/launch/listener.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "cluster/roles.hpp"
#include "config/authority.hpp"
#include "config/config_file.hpp"
#include "config/node_json.hpp"
#include "config/text_file.hpp"
#include "http/join_request.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

// For a failover to end, or for the cluster to miss the node's last run.
constexpr Duration kPatience = 5s;
constexpr Duration kAskEvery = 250ms;

// Checked as a configuration's would be.
NodeConfig node_asked_for(const std::string& name, const JoinOptions& join,
                          const fs::path& data) try {
  Json json{{"name", name}, {"role", join.role}};
  if (!join.cluster.empty()) json["cluster"] = join.cluster;
  if (!join.domain.empty()) json["domain"] = join.domain;
  if (!join.advertise.empty()) json["advertise"] = join.advertise;
  for (const std::string& disk : join.disks) json["disks"].push_back({{"name", disk}});
  NodeConfig node = parse_node(json, "");
  for (DiskConfig& disk : node.disks) disk.path = data / "disks" / disk.name;
  return node;
} catch (const std::invalid_argument& error) {
  throw WrongCall(error.what());
}

std::optional<Config> last_run_in(const fs::path& file) {
  const Result<Config> config = read_text_file(file).and_then(parse_joined_config);
  return config ? std::optional(*config) : std::nullopt;
}

// Where it was last time if that is free, so that a restart changes nothing in the map.
FileDescriptor listen_again(Endpoint& endpoint, uint16_t last_port, const std::string& listen) {
  Endpoint bound{listen.empty() ? endpoint.host : listen, endpoint.port};
  Result<FileDescriptor> socket = listen_on({bound.host, bound.port != 0 ? bound.port : last_port});
  if (!socket) socket = listen_at(bound);
  endpoint.port = port_of(*socket);
  return std::move(*socket);
}

Endpoint control_address(const JoinOptions& join, const Api& api) {
  if (join.address.empty()) {
    const std::string url = api.url("");
    return {or_throw(own_address_towards(Authority::parse(url.substr(url.find("://") + 3)).host))};
  }
  const auto [host, port] = Authority::parse(join.address, "0");
  const std::optional<uint16_t> number = parse_number<uint16_t>(port);
  if (host.empty() || !number) throw WrongCall("--address must be HOST or HOST:PORT");
  return {host, *number};
}

// The configuration to run with. Fails if the cluster cannot be asked, and throws if it refuses.
Result<std::string> ask_to_join(const Api& api, const HttpCall& call, bool has_run_before) {
  const Time deadline = EventLoop::now() + kPatience;
  for (;; std::this_thread::sleep_for(kAskEvery)) {
    const Result<HttpReply> reply = perform(call);
    const bool is_away = !reply || reply->status == 503;
    if (reply && reply->status == 200) return reply->body;
    if (EventLoop::now() < deadline && (is_away || (has_run_before && reply->status == 409)))
      continue;
    if (!reply)
      return fail(Cause::UNAVAILABLE,
                  fmt::format("no cluster answers at {}: {}", api.url(""), reply.error().reason));
    if (reply->status == 404 && reason_in(*reply).find("cluster") == std::string::npos)
      throw std::runtime_error("the gateway is of a release that lets no node join");
    if (!is_away) throw std::runtime_error(reason_in(*reply));
    return fail(Cause::UNAVAILABLE, reason_in(*reply));
  }
}

}  // namespace

void run_joining_node(const std::string& name, const ClusterOptions& options,
                      const JoinOptions& join) {
  const fs::path data =
      absolute(options.data.empty() ? default_data_folder() : fs::path(options.data))
          .lexically_normal();
  NodeConfig node = node_asked_for(name, join, data);
  const std::string token = node.serves_http() ? require_token() : "";
  const std::string secret = require_secret();
  // The processes that parse uploads must have neither.
  ::unsetenv(kTokenVariable);
  ::unsetenv(kSecretVariable);

  const fs::path kept = data / "joined" / (name + ".json");
  const std::optional<Config> last_run = last_run_in(kept);
  const NodeConfig* known = last_run ? last_run->find_node(name) : nullptr;
  const NodeConfig before = known ? *known : NodeConfig();
  const Api api(join.gateway);
  node.control = control_address(join, api);
  Listeners listeners{listen_again(node.control, before.control.port, options.listen)};
  const auto open_to_clients = [&] {
    node.http = {node.control.host, options.port.value_or(0)};
    listeners.http = listen_again(node.http, before.http.port, options.listen);
  };
  const auto ask = [&] {
    const std::string request = node_json(node).dump();
    return ask_to_join(api,
                       {.method = "POST",
                        .url = api.url(join_target(request, secret)),
                        .token = token,
                        .body = request},
                       known != nullptr);
  };
  if (node.serves_http() || before.http.port != 0) open_to_clients();
  Result<std::string> answer = ask();
  // Only the answer tells whether a disk or a file manager is to let direct clients in.
  if (answer && or_throw(parse_joined_config(*answer)).wants_http(node) != (node.http.port != 0)) {
    if (node.http.port == 0) {
      open_to_clients();
    } else {
      node.http = {};
      listeners.http = {};
    }
    answer = ask();
  }
  if (node.cluster.empty()) node.cluster = before.cluster;
  if (!answer && node != before) throw std::runtime_error(answer.error().reason);
  Config config = answer ? or_throw(parse_joined_config(*answer)) : last_run.value();
  if (!config.find_node(name)) throw std::runtime_error("the reply is not a nadcast gateway's");
  if (answer) {
    or_throw(make_folder(kept.parent_path()));
    write_output(kept, *answer);
    const char* scheme = node.serves_http() && !config.tls_cert.empty() ? "https" : "http";
    tell(fmt::format(
        "{} has joined, at {}{}", name, node.control.text(),
        config.wants_http(node) ? fmt::format(" and {}://{}", scheme, node.http.text()) : ""));
  } else {
    tell(answer.error().reason + "; starting as last time");
  }
  config.data = data;
  keep_listener(config, *config.find_node(name), listeners);
  run_live_node(config, *config.find_node(name), secret, std::move(listeners),
                role_factory(config, token, secret));
}

}  // namespace nadcast
