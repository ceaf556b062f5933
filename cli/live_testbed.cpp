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

}  // namespace

Result<> check_live(const Scenario& scenario) {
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
    : folder_(config.data.empty() ? environment("TMPDIR").value_or("/tmp") : config.data),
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

void LiveTestbed::supervise() {
  if (!supervisor_->watch_for(0us)) throw std::runtime_error("stopped before the run had ended");
  client_->after(kSupervisionPeriod, [this] { supervise(); });
}

}  // namespace nadcast
