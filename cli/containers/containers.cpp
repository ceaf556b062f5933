#include "cli/containers/containers.hpp"

#include <sstream>

#include "cli/containers/compose_file.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/user_files.hpp"
#include "config/config_file.hpp"
#include "config/json_input.hpp"
#include "lab/reproduce/child_process.hpp"

namespace nadcast {
namespace {

std::string run(const char* program, const std::vector<std::string>& words) try {
  return reproduce::output_of_child(program, words);
} catch (const std::runtime_error& error) {
  throw std::runtime_error(fmt::format("{} {} failed: {}", program, words.front(), error.what()));
}

std::string docker(const std::vector<std::string>& words) {
  return run("docker", words);
}

Json inspect(const std::string& container) {
  return Json::parse(docker({"inspect", container})).at(0);
}

bool has_compose_plugin() try {
  docker({"compose", "version"});
  return true;
} catch (const std::runtime_error&) {
  return false;
}

}  // namespace

Containers::Containers(std::string project) : project_(std::move(project)) {
  std::istringstream lines(docker(
      {"ps", "--all", "--filter", "label=com.docker.compose.project=" + project_, "--filter",
       fmt::format("label={}", kNodeLabel), "--filter", "label=com.docker.compose.oneoff=False",
       "--format", fmt::format(R"({{{{.Label "{}"}}}} {{{{.ID}}}})", kNodeLabel)}));
  for (std::string node, id; lines >> node >> id;) ids_[node] = id;
  if (ids_.empty())
    throw std::runtime_error(
        fmt::format("the compose project \"{}\" has no nadcast container", project_));
}

void Containers::require_image(const std::string& image) {
  if (!docker({"images", "--quiet", image}).empty()) return;
  throw std::runtime_error(fmt::format("Docker has no image {}; ./dev image builds it", image));
}

Config Containers::config() const {
  const std::string start = fmt::format("{}=", kConfigVariable);
  const Json container = inspect(ids_.begin()->second);
  for (const Json& entry : container.at("Config").at("Env")) {
    const std::string variable = entry;
    if (variable.starts_with(start))
      return or_throw(parse_config_text(variable.substr(start.size()), kConfigVariable));
  }
  throw std::runtime_error("its containers do not come from nadcast compose");
}

std::string Containers::token(const Config& config) const {
  if (environment(kTokenVariable)) return require_token();
  const std::string line =
      docker({"exec", ids_.at(first_gateway(config).name), "cat", std::string(kTokenInContainers)});
  return line.substr(0, line.find('\n'));
}

// Docker gives a container's standard error on its own.
void Containers::save_log(const std::string& node, const std::string& file) const {
  run("sh", {"-c", R"(exec docker logs "$1" >"$2" 2>&1)", "sh", ids_.at(node), file});
}

// Docker's restart policy leaves alone a container that was killed by hand.
void Containers::kill(const std::string& node) {
  change(node, [](const std::string& container, State state) {
    if (state.is_paused) docker({"unpause", container});
    if (state.runs) docker({"kill", container});
  });
}

void Containers::revive(const std::string& node) {
  change(node, [](const std::string& container, State state) {
    if (!state.runs) docker({"start", container});
  });
}

void Containers::set_frozen(const std::string& node, bool frozen) {
  change(node, [frozen](const std::string& container, State state) {
    if (state.runs && state.is_paused != frozen) docker({frozen ? "pause" : "unpause", container});
  });
}

void Containers::set_cut_off(const std::string& node, bool cut_off) {
  change(node, [node, cut_off, network = network()](const std::string& container, State state) {
    if (state.is_connected && cut_off) docker({"network", "disconnect", network, container});
    if (!state.is_connected && !cut_off)
      docker({"network", "connect", "--alias", node, network, container});
  });
}

void Containers::check() {
  if (work_.valid() && work_.wait_for(0s) == std::future_status::ready) work_.get();
}

void Containers::finish() {
  if (work_.valid()) work_.get();
}

void Containers::change(const std::string& node, Change how) {
  const auto id = ids_.find(node);
  if (id == ids_.end()) throw std::runtime_error(node + " has no container");
  work_ = std::async(std::launch::async, [earlier = std::move(work_), container = id->second,
                                          network = network(), how = std::move(how)]() mutable {
    if (earlier.valid()) earlier.get();
    const Json found = inspect(container);
    how(container, {found.at("State").at("Running"), found.at("State").at("Paused"),
                    found.at("NetworkSettings").at("Networks").contains(network)});
  });
}

void run_compose(const std::string& project, const std::string& file,
                 const std::vector<std::string>& words) {
  std::vector<std::string> all{"--project-name", project, "--file", file};
  all.insert(all.end(), words.begin(), words.end());
  const bool is_plugin = has_compose_plugin();
  if (is_plugin) all.insert(all.begin(), "compose");
  run(is_plugin ? "docker" : "docker-compose", all);
}

}  // namespace nadcast
