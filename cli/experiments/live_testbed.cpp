#include "cli/experiments/live_testbed.hpp"

#include <fmt/core.h>

#include "actors/faults/fault_json.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "lab/live/live_client.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMostProcesses = 80;
constexpr Duration kLongestRun = 12h;
constexpr Duration kSupervisionPeriod = 50ms;

}  // namespace

Result<> check_live(const Scenario& scenario) {
  for (const FaultStep& step : scenario.faults) {
    if (step.fault.kind == FaultKind::kTwin)
      return fail(Cause::INVALID, "the fault twin works only in simulation; add --sim");
    if (Result<> live = check_trigger_is_live(step.fault, scenario.cluster); !live) return live;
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

RealTestbed::TemporaryFolder::TemporaryFolder(const fs::path& parent)
    : path(absolute(parent) / "nadcast-lab-XXXXXX") {
  if (!::mkdtemp(path.data()))
    throw std::runtime_error(system_error("cannot make a folder in " + parent.string()).reason);
}

RealTestbed::TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  fs::remove_all(path, ignored);
}

RealTestbed::RealTestbed(Config config)
    : config_(std::move(config)),
      folder_(config_.data.empty() ? environment("TMPDIR").value_or("/tmp") : config_.data),
      token_(make_token()) {
  config_.data = folder_.path;
  config_.faults = true;
  config_.tls_cert = config_.tls_key = "";  // A run is on loopback, under no name.
}

void RealTestbed::begin(NodeKeeper& keeper) {
  faults_.emplace(config_, keeper);
  client_ = make_live_client(gateway_url(config_));
  supervise();
}

// The gateway's refusal comes too late to be returned, and ends the run like Ctrl-C.
Result<> RealTestbed::inject(const Fault& fault) {
  return faults_->inject(fault).map([&](const std::optional<Fault>& left) {
    if (!left) {
      return client_->send({"POST", "/api/events", bearer(token_)},
                           Bytes::copy_of(fault_json(fault).dump()),
                           [](const ClusterClient::Reply& /*reply*/) {});
    }
    client_->send(
        {"POST", "/api/faults", bearer(token_)}, Bytes::copy_of(fault_json(*left).dump()),
        [what = describe(*left)](const ClusterClient::Reply& reply) {
          if (reply.ok()) return;
          throw std::runtime_error(fmt::format("cannot inject {}: {}", what, reply.problem()));
        });
  });
}

// Each node has a port of its own, whatever host it is called by.
std::string RealTestbed::node_at(std::string_view authority) const {
  const auto found = std::ranges::find_if(config_.nodes, [&](const NodeConfig& node) {
    return node.serves_http() && authority.ends_with(fmt::format(":{}", node.http.port));
  });
  return found == config_.nodes.end() ? std::string(authority) : found->name;
}

Result<> RealTestbed::start_trace(const TraceFilter& filter) {
  return collector_.emplace(*client_, token_, filter, /*period=*/200ms).start();
}

void RealTestbed::supervise() {
  if (!look_after_nodes()) throw std::runtime_error("stopped before the run had ended");
  client_->after(std::min(faults_->end_those_due(), kSupervisionPeriod), [this] { supervise(); });
}

LiveTestbed::LiveTestbed(Config config) : RealTestbed(std::move(config)) {
  place_disks(config_);
  or_throw(make_folder(fs::path(config_.data) / "logs"));
  std::vector<Listeners> listeners = open_listeners(config_, 0);
  supervisor_.emplace(config_, std::move(listeners), token(), secret_given(token()));
  supervisor_->announce_restarts(tell);
  begin(*supervisor_);
}

LiveTestbed::~LiveTestbed() {
  if (!kept_logs_) return;
  std::error_code error;
  fs::copy(fs::path(config_.data) / "logs", *kept_logs_,
           fs::copy_options::recursive | fs::copy_options::overwrite_existing, error);
  if (error) tell("cannot keep the logs: " + error.message());
}

}  // namespace nadcast
