#include "gateway/node_service.hpp"

#include <fmt/format.h>

#include "config/node_json.hpp"
#include "http/join_request.hpp"
#include "http/responses.hpp"

namespace nadcast {
namespace {

bool is_loopback(const Endpoint& endpoint) {
  return endpoint.host.starts_with("127.") || endpoint.host == "::1" ||
         endpoint.host == "localhost";
}

}  // namespace

void NodeService::join(const Exchange& exchange, const Target& target) {
  read_small_body(exchange,
                  [this, exchange, proof = target.parameter("proof")](const std::string& body) {
                    const Result<NodeConfig> node = joiner_in(exchange->request(), body, proof);
                    node ? ask_to_join(exchange, *node) : respond_error(exchange, node.error());
                  });
}

Result<NodeConfig> NodeService::joiner_in(const HttpRequest& request, const std::string& body,
                                          const std::string& proof) const try {
  if (!secret_.has_signed(text_to_prove(body), proof)) {
    return fail(Cause::UNAUTHORIZED,
                "the node's secret, or the token that it is derived from, is not this cluster's");
  }
  NodeConfig node = parse_node(parse_json(body), "");
  if (const Result<> allowed = token_.check(request); !allowed && node.serves_http())
    return fail(allowed.error());
  if (node.control.host.empty() || node.control.is_wildcard())
    reject("\"control\" must be the address at which the other nodes reach it");
  if (node.serves_http() && node.http.host.empty()) reject("it needs its \"http\" address");

  const ClusterMap& map = settings_.map.all();
  if (!is_loopback(node.control) && is_loopback(map.file_manager().control))
    reject("the cluster's nodes listen on loopback, so a node can join only at 127.0.0.1");
  if (node.role == NodeRole::kGateway || !node.cluster.empty()) return node;
  const NodeConfig* before = map.find_node(node.name);
  if (!before && clusters_.are_several())
    reject("say which cluster it joins: {}", fmt::join(map.clusters(), ", "));
  node.cluster = before && !before->cluster.empty() ? before->cluster : map.cluster;
  return node;
} catch (const std::invalid_argument& error) {
  return fail(Cause::INVALID, error.what());
}

void NodeService::ask_to_join(const Exchange& exchange, const NodeConfig& node) {
  const auto build = [node](Message& message) {
    write_node(node, message->initChangeMap().initJoin());
  };
  clusters_.ask({&keeper_of(node)}, kCallTimeout, build, [=, this](const auto& answers) {
    const Result<> joined = take_up(answers[0]);
    ClusterMap map = settings_.map.all();
    // With no file manager to ask, one may still take the place of one that is lost.
    const NodeConfig* before = map.find_node(node.name);
    const bool is_successor = before && node.role == NodeRole::kFileManager &&
                              before->role == node.role && before->cluster == node.cluster;
    if (!joined && (joined.error().cause != Cause::UNAVAILABLE || !is_successor))
      return respond_error(exchange, joined.error());
    map.put(node);
    respond_json(exchange, 200, settings_.configuration_for(map));
  });
}

void NodeService::retire(const Exchange& exchange) {
  read_small_body(exchange, [this, exchange](const std::string& body) {
    try {
      const Json request = parse_json(body);
      require_object(request, {"names", "cancel", "cluster"}, "");
      if (request.contains("cluster")) {
        if (request.size() > 1 || !request["cluster"].is_string())
          reject("\"cluster\" must be a name, and must stand alone");
        return drop_cluster(exchange, request["cluster"]);
      }
      const Json names = request.value("names", Json());
      const Json cancels = request.value("cancel", Json(false));
      if (!names.is_array() || names.empty() || !std::ranges::all_of(names, &Json::is_string))
        reject("\"names\" must list nodes or disks");
      if (!cancels.is_boolean()) reject("\"cancel\" must be true or false");
      NamesByCluster by_cluster;
      for (const std::string name : names) {
        const ClusterMap& map = settings_.map.all();
        const NodeConfig* node = map.find_node(name) ? map.find_node(name) : map.node_of(name);
        if (!node)
          return respond_error(exchange,
                               {Cause::NOT_FOUND, "there is no node or disk " + shown(name)});
        by_cluster[&keeper_of(*node)].push_back(name);
      }
      retire_each(exchange, std::move(by_cluster), cancels);
    } catch (const std::invalid_argument& error) {
      respond_error(exchange, {Cause::INVALID, error.what()});
    }
  });
}

void NodeService::retire_each(const Exchange& exchange, NamesByCluster left, bool cancels) {
  if (left.empty())
    return respond_json(exchange, 200, Json{{"retired", settings_.map.all().retire}}.dump() + '\n');
  const auto next = left.extract(
      std::ranges::min_element(left, {}, [](const auto& entry) { return entry.first->name; }));
  const auto build = [names = next.mapped(), cancels](Message& message) {
    auto change = message->initChangeMap();
    write_texts(cancels ? change.initKeep(count_of(names)) : change.initRetire(count_of(names)),
                names);
  };
  clusters_.ask({next.key()}, kCallTimeout, build, [=, this](const auto& answers) {
    const Result<> changed = take_up(answers[0]);
    changed ? retire_each(exchange, left, cancels) : respond_error(exchange, changed.error());
  });
}

// Its titles go with it, so the operator has to stop it first.
void NodeService::drop_cluster(const Exchange& exchange, const std::string& name) {
  const std::vector<Cluster*>& founded = clusters_.all();
  const auto its = std::ranges::find(founded, name, &Cluster::name);
  if (its != founded.end() && its != founded.begin() && (*its)->is_up) {
    return respond_error(
        exchange, {Cause::CONFLICT, fmt::format("the cluster {} is serving; stop its nodes first, "
                                                "which gives up the titles that only it has",
                                                name)});
  }
  const auto build = [name](Message& message) { message->initChangeMap().setDropCluster(name); };
  clusters_.ask({founded.front()}, kCallTimeout, build, [=, this](const auto& answers) {
    const Result<> changed = take_up(answers[0]);
    changed ? retire_each(exchange, {}, false) : respond_error(exchange, changed.error());
  });
}

Cluster& NodeService::keeper_of(const NodeConfig& node) {
  const std::vector<Cluster*>& founded = clusters_.all();
  const auto own = std::ranges::find(founded, node.cluster, &Cluster::name);
  return own == founded.end() ? *founded.front() : **own;
}

Result<> NodeService::take_up(const Clusters::Answer& answer) {
  return answer.message
      .and_then([](const auto& message) { return ClusterMap::from(message->getMap()); })
      .map([&](ClusterMap map) { clusters_.on_map(std::move(map)); });
}

}  // namespace nadcast
