#include "cli/containers/compose_testbed.hpp"

#include <fmt/core.h>

#include "cli/containers/compose_file.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"

namespace nadcast {

ComposeTestbed::ComposeTestbed(Config config, const std::string& image)
    : RealTestbed(std::move(config)),
      project_("nadcast-lab-" + make_token().substr(0, 8)),
      file_(config_.data + "/compose.yml") {
  Containers::require_image(image);
  open_listeners(config_, 0);  // Only to find ports that are free.
  write_output(file_, compose_file(config_, image, kDefaultGatewayPort));
  ::setenv(kTokenVariable, token().c_str(), 1);
  ::unsetenv("NADCAST_LISTEN");
  try {
    tell(fmt::format("starting {} containers, as the compose project {}", config_.nodes.size(),
                     project_));
    run_compose(project_, file_, {"up", "--detach"});
    begin(containers_.emplace(project_));
  } catch (const std::runtime_error&) {
    take_down();
    throw;
  }
}

bool ComposeTestbed::look_after_nodes() {
  containers_->check();
  return !signals_.wait_for(0us);
}

void ComposeTestbed::save_logs() const try {
  if (!kept_logs_) return;
  const Containers containers(project_);
  for (const NodeConfig& node : config_.nodes)
    containers.save_log(node.name, *kept_logs_ / (node.name + ".log"));
} catch (const std::runtime_error& error) {
  tell(fmt::format("cannot keep the logs: {}", error.what()));
}

void ComposeTestbed::take_down() noexcept {
  try {
    if (containers_) {
      for (const NodeConfig& node : config_.nodes) containers_->set_frozen(node.name, false);
      containers_.reset();
      save_logs();
    }
    run_compose(project_, file_, {"down", "--volumes", "--timeout", "1"});
  } catch (const std::exception& error) {
    tell(error.what());
  }
}

}  // namespace nadcast
