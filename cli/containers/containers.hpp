// The containers of one compose project, driven through the docker command.
#pragma once

#include <future>
#include <map>

#include "cluster/node_keeper.hpp"
#include "config/config.hpp"

namespace nadcast {

// What NodeKeeper asks is done in order on another thread, as docker takes its time.
class Containers : public NodeKeeper {
 public:
  // Throws if the project has no container of nadcast's.
  explicit Containers(std::string project);

  // Throws, with what to do, unless Docker has it.
  static void require_image(const std::string& image);

  // As its nodes have it.
  Config config() const;
  std::string token(const Config& config) const;
  void save_log(const std::string& node, const std::string& file) const;

  void kill(const std::string& node) override;
  void revive(const std::string& node) override;
  void set_frozen(const std::string& node, bool frozen) override;
  bool can_cut_off() const override { return true; }
  void set_cut_off(const std::string& node, bool cut_off) override;

  // Both throw if anything has failed. finish() waits for all that was asked.
  void check();
  void finish();

 private:
  struct State {
    bool runs = false;
    bool is_paused = false;
    bool is_connected = false;
  };

  using Change = std::function<void(const std::string& container, State state)>;

  void change(const std::string& node, Change how);
  std::string network() const { return project_ + "_default"; }

  std::string project_;
  std::map<std::string, std::string> ids_;  // By node.
  std::future<void> work_;
};

// Runs `docker compose`, or else `docker-compose`. Throws if it fails.
void run_compose(const std::string& project, const std::string& file,
                 const std::vector<std::string>& words);

}  // namespace nadcast
