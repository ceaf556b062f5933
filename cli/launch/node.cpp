// nadcast node: one node, in the foreground.
#include <fmt/format.h>

#include "cli/launch/cluster_setup.hpp"
#include "cli/launch/listener.hpp"
#include "cli/user_files.hpp"
#include "cluster/roles.hpp"

namespace nadcast {
namespace {

// Nobody picks ports for nodes that start on their own, so the configuration has to name them.
void require_addresses(Config& config, const std::string& file) {
  for (NodeConfig& node : config.nodes) {
    if (node.role == NodeRole::kGateway && node.http.host.empty())
      node.http = {config.listen, kDefaultGatewayPort};
    const bool lacks_http = config.wants_http(node) && node.http.host.empty();
    if (!node.control.host.empty() && !lacks_http) continue;
    throw std::runtime_error(fmt::format("{}: node {} needs its \"{}\" address, as HOST:PORT", file,
                                         node.name,
                                         node.control.host.empty() ? "control" : "http"));
  }
}

}  // namespace

void run_node(const std::string& name, ClusterOptions options) {
  if (options.config_file.empty() && !environment(kConfigVariable))
    throw WrongCall("--config is required, or else --join (see --help)");
  if (options.config_file.empty()) options.config_file = kConfigVariable;
  Config config = configure(options);
  const auto node = std::ranges::find(config.nodes, name, &NodeConfig::name);
  if (node == config.nodes.end()) {
    std::vector<std::string> names(config.nodes.size());
    std::ranges::transform(config.nodes, names.begin(), &NodeConfig::name);
    throw WrongCall(fmt::format("{} has no node \"{}\", only {}", options.config_file, name,
                                fmt::join(names, ", ")));
  }
  require_addresses(config, options.config_file);

  make_named_secrets();
  const std::string token = node->serves_http() ? require_token() : "";
  const std::string secret = require_secret();
  // The processes that parse uploads must have neither.
  ::unsetenv(kTokenVariable);
  ::unsetenv(kSecretVariable);

  const bool inherited = environment(kInheritedSocketsVariable).has_value();
  const auto listen = [&](int if_inherited, Endpoint endpoint) {
    if (!options.listen.empty()) endpoint.host = options.listen;
    return inherited ? FileDescriptor(if_inherited) : listen_at(endpoint);
  };
  Listeners listeners{listen(kInheritedControlSocket, node->control)};
  if (config.wants_http(*node)) listeners.http = listen(kInheritedHttpSocket, node->http);
  keep_listener(config, *node, listeners);
  run_live_node(config, *node, secret, std::move(listeners), role_factory(config, token, secret));
}

}  // namespace nadcast
