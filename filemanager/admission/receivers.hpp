// What the streams take of each network node's link. A disk books its own link, but only the file
// manager sees all that goes to one node.
#pragma once

#include <unordered_map>

#include "actors/switch.hpp"
#include "filemanager/settings.hpp"
#include "striping/schedule/round_totals.hpp"

namespace nadcast {

class Receivers {
 public:
  explicit Receivers(const ManagerSettings& settings)
      : settings_(settings), switch_(settings, settings.map.own()) {}

  // Without "link_mb_per_s" all fits, and nothing is kept.
  bool are_limited() const { return settings_.link_mb_per_s > 0; }
  bool fits(const std::string& node, const StreamPlan& plan, bool use_contingency) const;
  void book(const std::string& node, const StreamPlan& plan);
  void release(StreamId stream);

  // Over all nodes, for streams like this one.
  double room_for(const StreamPlan& plan) const;

 private:
  Charge charge_of(const StreamPlan& plan) const;
  int64_t limit(bool use_contingency) const;

  const ManagerSettings& settings_;
  Switch switch_;
  std::unordered_map<std::string, RoundTotals> bytes_by_node_;
  std::unordered_map<StreamId, std::pair<RoundTotals*, Charge>> booked_;
};

}  // namespace nadcast
