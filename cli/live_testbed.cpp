#include "cli/live_testbed.hpp"

#include <fmt/core.h>

#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "lab/live/live_client.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMostProcesses = 80;
constexpr Duration kLongestRun = 12h;
constexpr Duration kSupervisionPeriod = 50ms;

// The supervisor can only end and start whole processes.
Result<> check_live(const Fault& fault, const Config& config) {
  using enum FaultKind;
  if (fault.kind != kKill && fault.kind != kRestart && fault.kind != kHeal) {
    return fail(Cause::INVALID, fmt::format("the fault {} works only in simulation; add --sim",
                                            name_of(fault.kind)));
  }
  for (const std::string& target : fault.targets) {
    if (target == kAllTargets || config.find_node(target)) continue;
    return fail(Cause::INVALID,
                fmt::format("live, {} takes whole nodes, and {} is one disk of a node; add --sim",
                            name_of(fault.kind), target));
  }
  return {};
}

}  // namespace

Result<> check_live(const Scenario& scenario) {
  for (const FaultStep& step : scenario.faults) {
    if (Result<> possible = check_live(step.fault, scenario.cluster); !possible) return possible;
  }
  const size_t processes = scenario.cluster.nodes.size();
  if (processes <= kMostProcesses && scenario.length() <= kLongestRun) return {};
  return fail(
      Cause::INVALID,
      fmt::format("live, this takes {} processes for {}, and the limits are {} and {} hours; "
                  "add --sim, or make it smaller with --set",
                  processes, format_duration(seconds(scenario.length())), kMostProcesses,
                  kLongestRun / 1h));
}

LiveTestbed::TemporaryFolder::TemporaryFolder(const fs::path& parent)
    : path_(absolute(parent) / "nadcast-lab-XXXXXX") {
  if (!::mkdtemp(path_.data()))
    throw std::runtime_error(system_error("cannot make a folder in " + parent.string()).reason);
}

LiveTestbed::TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

LiveTestbed::LiveTestbed(Config config)
    : config_(config),
      folder_(config.data.empty() ? environment("TMPDIR").value_or("/tmp") : config.data),
      token_(make_token()) {
  config.data = folder_.path();
  place_disks(config);
  or_throw(make_folder(fs::path(config.data) / "logs"));
  std::vector<Listeners> listeners = open_listeners(config, 0);
  supervisor_.emplace(config, std::move(listeners), token_);
  supervisor_->announce_restarts();
  client_ = make_live_client(gateway_url(config));
  supervise();
}

Result<> LiveTestbed::inject(const Fault& fault) {
  const Result<FaultId> id =
      check_live(fault, config_).and_then([&] { return faults_.enter(fault, config_); });
  if (!id) return fail(id.error());
  const ActorSet targets = targets_of(fault, config_);
  for (const NodeConfig& node : config_.nodes) {
    if (fault.kind == FaultKind::kHeal || !targets.contains(node.actors().front())) continue;
    supervisor_->kill(node.name);
    killed_.insert(node.name);
  }
  follow_faults();
  if (fault.lasts) {
    client_->after(*fault.lasts, [this, id = *id] {
      faults_.end(id);
      follow_faults();
    });
  }
  return {};
}

void LiveTestbed::follow_faults() {
  for (const NodeConfig& node : config_.nodes) {
    if (!faults_.holds(FaultKind::kKill, node.actors().front()) && killed_.erase(node.name) > 0)
      supervisor_->revive(node.name);
  }
}

void LiveTestbed::supervise() {
  if (!supervisor_->watch_for(0us)) throw std::runtime_error("stopped before the run had ended");
  client_->after(kSupervisionPeriod, [this] { supervise(); });
}

}  // namespace nadcast
