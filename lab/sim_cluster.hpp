// The real roles on the simulated host, with a client that reaches them as a user would. In its
// URLs, a node's name is its address.
#pragma once

#include "actors/sim/sim_host.hpp"
#include "lab/synthetic_title.hpp"
#include "lab/testbed.hpp"

namespace nadcast {

class SimCluster : public ClusterClient, public Testbed {
 public:
  static constexpr const char* kToken = "simulated";
  static constexpr const char* kSecret = "simulated secret";
  static HttpHeaders with_token() { return bearer(kToken); }
  static HttpRequest title_request(const char* method, const std::string& name);

  // The `joiners` are not in the cluster's file, and start only with join().
  SimCluster(Config config, uint64_t seed, const std::vector<NodeConfig>& joiners = {});

  SimHost& host() { return host_; }
  const Config& config() const { return config_; }
  // With the joiners, and with all that has been retired.
  const Config& whole() const { return whole_; }

  // These run the simulation until the reply has come.
  Reply put(const std::string& name, const SyntheticTitle& title);
  Reply remove(const std::string& name);

  Time now() const override { return host_.now(); }
  void after(Duration delay, Task task) override { host_.after(delay, std::move(task)); }
  void run_for(Duration duration) override { host_.run_for(duration); }
  bool run_until(const std::function<bool()>& done, Duration limit) override {
    return host_.run_until(done, limit);
  }

  Result<std::unique_ptr<DirectSession>> go_direct(const Invitation& invitation) override;

  ClusterClient& client() override { return *this; }
  std::string token() const override { return kToken; }
  Result<> inject(const Fault& fault) override { return host_.inject(fault); }
  std::string node_at(std::string_view authority) const override { return std::string(authority); }
  Result<> start_trace(const TraceFilter& filter) override;
  Trace end_trace() override;
  void keep_logs_in(const std::filesystem::path& folder) override;
  std::optional<uint64_t> link_conflicts() override;

  // As an operator would: changes "retire" in the configuration, and restarts the file managers.
  Result<> set_retired(std::vector<std::string> disks);
  Result<> set_coordination(Coordination mode);

  // As `nadcast node --join` and `nadcast retire` would.
  void join(const std::string& node, OnReply on_reply);
  bool has_joined(const std::string& node) const { return joined_.contains(node); }
  void retire(const std::vector<std::string>& names, bool cancels, OnReply on_reply);

 private:
  struct Joined {
    Config config;
    RoleFactory make_role;
  };

  std::unique_ptr<Role> make_role(Ports& ports);
  void exchange(const std::string& authority, const HttpRequest& request, PacedBody body,
                OnReply on_reply, Reception reception) override;

  Config config_;
  Config whole_;
  RoleFactory make_founder_;
  std::map<std::string, Joined> joined_;  // By node.
  SimHost host_;
};

}  // namespace nadcast
