// Watches a cluster's status closely, for what it says is wrong and when.
#pragma once

#include <map>

#include "config/config.hpp"
#include "lab/run/audience.hpp"

namespace nadcast {

struct Symptoms {
  enum class Kind { kDown, kSlow, kDamaged };
  using Unwell = std::map<std::string, Kind>;

  Duration from{};

  // Actors that are down or slow, and disks that lack shards. While the gateway or the file manager
  // does not answer, it is here, and the others stay as they were.
  Unwell unwell;
};

class SymptomWatch {
 public:
  // Asks every `period`, until the audience is dismissed.
  SymptomWatch(ClusterClient& cluster, const Config& config, Audience& audience, Duration period);

  // One for each change. The first is at time 0.
  const std::vector<Symptoms>& changes() const { return changes_; }

 private:
  void ask();
  void on_reply(const ClusterClient::Reply& reply);
  void note(Symptoms::Unwell unwell);
  void note_silence_of(NodeRole role);

  ClusterClient& cluster_;
  const Config& config_;
  Audience& audience_;
  Duration period_;
  std::shared_ptr<uint64_t> replies_ = std::make_shared<uint64_t>();
  std::vector<Symptoms> changes_{{}};
};

}  // namespace nadcast
