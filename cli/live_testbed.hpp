// A cluster of real processes for one run of the lab: on free ports, in a temporary folder, with a
// token of its own. Nothing of it outlasts this object.
#pragma once

#include "cli/process_faults.hpp"
#include "lab/scenario/scenario.hpp"
#include "lab/testbed.hpp"

namespace nadcast {

// Refuses, with the reason, what is too large or too long for one machine on real time, and
// faults that only the simulator has.
Result<> check_live(const Scenario& scenario);

class LiveTestbed : public Testbed {
 public:
  // From here on, Ctrl-C is an exception from whichever call of the client lets time pass.
  explicit LiveTestbed(Config config);

  ClusterClient& client() override { return *client_; }
  std::string token() const override { return token_; }
  Result<> inject(const Fault& fault) override;

 private:
  class TemporaryFolder {
   public:
    explicit TemporaryFolder(const std::filesystem::path& parent);
    ~TemporaryFolder();
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;

    const std::string& path() const { return path_; }

   private:
    std::string path_;
  };

  void supervise();

  Config config_;

  TemporaryFolder folder_;
  std::string token_;
  std::optional<Supervisor> supervisor_;
  std::optional<ProcessFaults> faults_;
  std::unique_ptr<ClusterClient> client_;
};

}  // namespace nadcast
