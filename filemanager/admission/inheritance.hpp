// The streams that an earlier file manager admitted, as the disks' inventories tell of them.
#pragma once

#include "filemanager/admission/ledgers.hpp"

namespace nadcast {

class Inheritance {
 public:
  void on_inventory(size_t disk, wire::Inventory::Reader inventory) {
    const Edition edition{inventory.getNewsEpoch(), inventory.getNewsEdition()};
    editions_[disk] = edition;
    for (const auto order : inventory.getStreams()) {
      const auto [entry, is_new] = streams_.try_emplace(StreamId{order.getSchedule().getStream()});
      Known& known = entry->second;
      if (is_new ||
          std::pair(edition, order.getRevision()) > std::pair(known.edition, known.plan.revision))
        known = {edition, StreamPlan::from(order)};
    }
  }

  // News travels, so some disks have yet to hear that a stream has ended. One of its ring that has
  // later news, and lacks it, knows better.
  std::vector<StreamPlan> take(const Catalog& catalog, Ledgers& ledgers) {
    std::vector<StreamPlan> plans;
    for (auto& [id, known] : std::exchange(streams_, {})) {
      const auto knows_better = [&, last_seen = known.edition](Ledgers::Stop stop) {
        const auto found = editions_.find(stop.disk);
        return found != editions_.end() && found->second > last_seen && last_seen != Edition();
      };
      if (catalog.find(known.plan.title) &&
          std::ranges::none_of(ledgers.stops_of(known.plan.title), knows_better))
        plans.push_back(std::move(known.plan));
    }
    return plans;
  }

 private:
  using Edition = std::pair<uint64_t, uint64_t>;  // With its epoch. Zeros in the other modes.
  struct Known {
    Edition edition;
    StreamPlan plan;
  };

  std::unordered_map<size_t, Edition> editions_;
  std::map<StreamId, Known> streams_;
};

}  // namespace nadcast
