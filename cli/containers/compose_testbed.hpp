// A cluster of containers for one run of the lab: a compose project of its own, on free ports.
// Nothing of it outlasts this object.
#pragma once

#include "cli/containers/containers.hpp"
#include "cli/experiments/live_testbed.hpp"
#include "cli/stop_signals.hpp"

namespace nadcast {

class ComposeTestbed : public RealTestbed {
 public:
  ComposeTestbed(Config config, const std::string& image);
  ~ComposeTestbed() override { take_down(); }

 private:
  bool look_after_nodes() override;
  void save_logs() const;
  void take_down() noexcept;

  StopSignals signals_;
  std::string project_;
  std::string file_;
  std::optional<Containers> containers_;
};

}  // namespace nadcast
