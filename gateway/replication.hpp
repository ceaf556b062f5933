// Which titles should be in every cluster: the most popular (Cho and Shin, section 4). The gateway
// only wishes, again and again; file managers do the work. So it may restart, or be one of two.
//
// A title stays in the cluster that it was put in, and so its last copy is never dropped.
#pragma once

#include "gateway/clusters.hpp"
#include "gateway/settings.hpp"
#include "striping/schedule/popularity.hpp"

namespace nadcast {

class Replication {
 public:
  Replication(Ports& ports, const GatewaySettings& settings, const Clusters& clusters);

  void note_requests(wire::Title::Reader title, double count);
  // The same for the title and each of its renditions.
  void note_viewers(wire::Found::Reader found, double count);

  // Those that are yet to be made, in clusters that are up.
  size_t replicas_wanted();

 private:
  struct Wish {
    TitleId origin{};
    const Cluster* target = nullptr;
  };

  struct Asked {
    std::string name;
    Time last;
  };

  void note(TitleId origin, const std::string& name, double count);
  void tick();
  size_t titles_to_replicate() const;
  std::map<std::string, std::vector<Wish>> wishes_by_manager();
  const Cluster* source_of(TitleId origin, const std::string& name) const;
  bool is_cold(TitleId origin, size_t quota) const;
  void drop_cold_replicas(const Cluster& cluster, size_t quota);

  Ports& ports_;
  const GatewaySettings& settings_;
  const Clusters& clusters_;
  Popularity popularity_{settings_.popularity_half_life()};
  std::unordered_map<TitleId, Asked> asked_;  // By origin.
  Timer timer_{ports_.clock()};
};

}  // namespace nadcast
