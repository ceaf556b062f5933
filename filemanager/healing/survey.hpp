// Which titles have less than their full redundancy, and which lie on other disks than they should.
#pragma once

#include "filemanager/catalog.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class Survey {
 public:
  struct Risk {
    TitleRef title;
    std::vector<std::string> disks_down;
    std::vector<std::string> disks_damaged;
    bool lacks_a_stripe = false;  // Counting only the disks that are down, and not damage.

    // How many more disks it can certainly lose.
    int64_t margin() const {
      return title->layout.parity_shards() - std::ssize(disks_down) - std::ssize(disks_damaged);
    }
  };

  Survey(const ManagerSettings& settings, const Roster& roster, const Catalog& catalog)
      : settings_(settings), roster_(roster), catalog_(catalog) {}

  // A disk that has joined may have been wiped. All its titles are in doubt until it has been sent
  // their records and has looked for their shards.
  void on_joined(const std::string& disk) { in_doubt_.insert(disk); }
  void clear_doubt_about(const std::string& disk);

  // The worst first.
  std::vector<Risk> risks();

  // Whether the disks that are up are enough for some title, or if there is none, for a new one.
  bool can_serve();
  // The most endangered first.
  const std::vector<TitleRef>& misplaced() { return look().misplaced; }
  const std::map<std::string, uint32_t>& titles_by_disk() { return look().titles_by_disk; }

 private:
  // What changes only with the catalog, the map, or with the disks that can be used.
  struct View {
    uint64_t catalog_version = 0;
    MapVersion map_version;
    std::vector<std::string> disks_up;
    std::vector<std::string> refusing_writes;
    std::map<TitleId, Risk> with_disks_down;
    size_t titles_lacking_a_stripe = 0;
    std::vector<TitleRef> misplaced;
    std::map<std::string, uint32_t> titles_by_disk;
  };

  View& look();
  Risk risk_to(const TitleRef& title);

  const ManagerSettings& settings_;
  const Roster& roster_;
  const Catalog& catalog_;
  std::set<std::string> in_doubt_;
  View view_;
};

}  // namespace nadcast
