// nadcast retire.
#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "cli/client/api.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"

namespace nadcast {
namespace {

using Json = nlohmann::json;

constexpr Duration kLookEvery = 250ms;

void ask_to_retire(const Api& api, const Json& request) {
  api.call({.method = "POST",
            .url = api.url("/api/retire"),
            .token = require_token(),
            .body = request.dump(-1, ' ', false, Json::error_handler_t::replace)});
}

// Empty if it has left the map.
std::string standing_of(const std::string& name, const ClusterStatus& status) {
  const auto disk = std::ranges::find(status.disks, name, &ClusterStatus::Disk::name);
  if (disk != status.disks.end()) return disk->standing;
  const auto node = std::ranges::find(status.nodes, name, &ClusterStatus::Node::name);
  return node == status.nodes.end() ? "" : node->standing;
}

void await_retirement(const Api& api, std::vector<std::string> names) {
  std::string last_problem;
  for (; !names.empty(); std::this_thread::sleep_for(kLookEvery)) {
    const ClusterStatus status = parse_status(api.call({.url = api.url("/api/status")}).body);
    const bool all_answer =
        std::ranges::count(status.clusters, "unavailable", &ClusterStatus::Cluster::health) == 0;
    std::erase_if(names, [&](const std::string& name) {
      const std::string standing = standing_of(name, status);
      if (all_answer && standing != "retiring" && standing != "retired" && !standing.empty())
        throw std::runtime_error(fmt::format("the retirement of {} has been cancelled", name));
      if (standing != "retired" && !standing.empty()) return false;
      fmt::print("{} is retired, and can be switched off\n", name);
      return true;
    });
    const std::string& problem = status.move_problem;
    if (std::exchange(last_problem, problem) != problem && !problem.empty())
      tell("cannot move " + problem);
  }
}

}  // namespace

void retire(const std::string& gateway, const std::vector<std::string>& names, bool cancels,
            bool waits) {
  const Api api(gateway);
  ask_to_retire(api, {{"names", names}, {"cancel", cancels}});
  if (waits) return await_retirement(api, names);
  if (!cancels) tell("nadcast status shows when it can be switched off");
}

void retire_cluster(const std::string& gateway, const std::string& cluster) {
  ask_to_retire(Api(gateway), {{"cluster", cluster}});
  tell(fmt::format("the cluster {} has left the map", cluster));
}

}  // namespace nadcast
