// One child process for each node, restarted when it dies. The listening sockets stay open here, so
// a node that comes back has the same addresses, and clients that called meanwhile only had to
// wait.
#pragma once

#include "actors/live/live_host.hpp"
#include "cluster/node_keeper.hpp"

namespace nadcast {

class Supervisor : public NodeKeeper {
 public:
  // `listeners` are in the order of the configuration's nodes.
  Supervisor(const Config& config, std::vector<Listeners> listeners, std::string token,
             std::string secret);

  // Stops every node.
  ~Supervisor() override;

  // Looks after the nodes for up to `duration`. False once we have been told to stop. It
  // also returns when `wake_for` can be read.
  bool watch_for(Duration duration, int wake_for = -1);

  void kill(const std::string& node) override;
  void revive(const std::string& node) override;
  void set_frozen(const std::string& node, bool frozen) override;

  bool runs(const std::string& node) const {
    return std::ranges::count(children_, node, &Child::name) > 0;
  }

  // The last node to die, and why. Empty if none has.
  std::string last_death() const;

  // From now on, `tell` gets a line when a node dies.
  void announce_restarts(std::function<void(std::string_view)> tell) { tell_ = std::move(tell); }

  // Why the actor last failed since we began, as "NAME: REASON". Empty if its log does not say.
  std::string last_failure(const std::string& node, const std::string& actor) const;
  std::filesystem::path log_of(const std::string& node) const {
    return data_ / "logs" / (node + ".log");
  }

 private:
  struct Child {
    std::string name;
    Listeners listeners;
    std::streamoff log_start = 0;  // What comes before is of earlier runs.
    bool needs_token = false;
    pid_t id = 0;  // 0 while it is not running.
    Time started{};
    Time restart_at{};
    Duration restart_delay{};
    bool stays_dead = false;

    bool awaits_restart() const { return id == 0 && !stays_dead; }
  };

  void start(Child& child);
  [[noreturn]] void become(const Child& child, pid_t parent) const;
  void reap();

  std::filesystem::path data_;
  std::filesystem::path program_ = own_program();
  std::filesystem::path config_file_;
  std::string token_;
  std::string secret_;
  FileDescriptor signals_;
  std::vector<Child> children_;
  std::string last_to_die_;
  int last_exit_status_ = 0;
  std::function<void(std::string_view)> tell_;
};

}  // namespace nadcast
