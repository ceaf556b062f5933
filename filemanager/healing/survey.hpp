// Which titles have less than their full redundancy, and which lie on other disks than they should.
#pragma once

#include "filemanager/catalog.hpp"
#include "filemanager/placement.hpp"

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

  void on_title_changed(const std::string& name);

  struct Risks {
    size_t titles = 0;
    size_t lacking_a_stripe = 0;
    std::vector<Risk> worst;  // The worst first.
  };
  Risks risks(size_t most_listed);
  // Those that may have lost more than R shards of a stripe.
  void for_each_beyond_r(const std::function<void(const Risk&)>& visit);

  // Whether the disks that are up are enough for some title, or if there is none, for a new one.
  bool can_serve();

  // The margin and the name, so that the most endangered come first.
  using Rank = std::pair<int64_t, std::string>;
  const std::map<Rank, TitleRef>& misplaced() { return look().misplaced; }

 private:
  // All titles are looked at again only when one of these changes.
  struct Conditions {
    MapVersion map_version;
    std::vector<std::string> disks_up;
    std::vector<std::string> refusing_writes;
    std::vector<std::string> doubted;  // Any title may be damaged on these.

    bool operator==(const Conditions&) const = default;
  };

  struct View {
    Conditions conditions;
    std::unordered_map<std::string, int64_t> margins;  // Of those that are in either map below.
    std::map<Rank, Risk> at_risk;
    std::map<Rank, TitleRef> misplaced;
    size_t lacking_a_stripe = 0;
    std::set<std::string> changed;
  };

  View& look();
  void enter(View& view, const TitleRef& title, const Placement& placement) const;
  Risk risk_to(const TitleRef& title, const Conditions& conditions) const;
  std::map<std::string, Risk> passing_risks(const View& view) const;

  const ManagerSettings& settings_;
  const Roster& roster_;
  const Catalog& catalog_;
  std::set<std::string> in_doubt_;
  std::optional<View> view_;
};

}  // namespace nadcast
