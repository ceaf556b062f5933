// A cluster of real processes for one run of the lab: on free ports, in a temporary folder, with a
// token of its own. Nothing of it outlasts this object.
#pragma once

#include "cluster/process_faults.hpp"
#include "cluster/supervisor.hpp"
#include "lab/scenario/scenario.hpp"
#include "lab/testbed.hpp"
#include "lab/trace/collector.hpp"

namespace nadcast {

// Refuses, with the reason, what is too large or too long for one machine on real time, and
// faults that only the simulator has.
Result<> check_live(const Scenario& scenario);

// From its making on, Ctrl-C is an exception from whichever call of the client lets time pass.
class RealTestbed : public Testbed {
 public:
  ClusterClient& client() override { return *client_; }
  std::string token() const final { return token_; }
  Result<> inject(const Fault& fault) override;
  std::string node_at(std::string_view authority) const override;
  Result<> start_trace(const TraceFilter& filter) override;
  Trace end_trace() override { return collector_->finish(); }
  void keep_logs_in(const std::filesystem::path& folder) override { kept_logs_ = folder; }

 protected:
  explicit RealTestbed(Config config);

  // Once the nodes have been started, at the addresses in `config_`.
  void begin(NodeKeeper& keeper);

  // False once we have been told to stop.
  virtual bool look_after_nodes() = 0;

  Config config_;
  std::optional<std::filesystem::path> kept_logs_;

 private:
  struct TemporaryFolder {
    explicit TemporaryFolder(const std::filesystem::path& parent);
    ~TemporaryFolder();
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;

    std::string path;
  };

  void supervise();

  TemporaryFolder folder_;
  std::string token_;

  std::optional<ProcessFaults> faults_;
  std::unique_ptr<ClusterClient> client_;
  std::optional<TraceCollector> collector_;
};

class LiveTestbed : public RealTestbed {
 public:
  explicit LiveTestbed(Config config);
  ~LiveTestbed() override;

 private:
  bool look_after_nodes() override { return supervisor_->watch_for(0us); }

  std::optional<Supervisor> supervisor_;
};

}  // namespace nadcast
