#include "filemanager/membership/voters.hpp"

#include <ranges>

namespace nadcast {
namespace {

constexpr int kDownTimesUntilReplaced = 5;

// Whether a majority of them has every change, as a later file manager may hear no others.
bool has_whole_catalog(const std::vector<std::string>& voters, const Roster& roster,
                       const Catalog& catalog) {
  size_t in_map = 0;
  size_t whole = 0;
  for (const std::string& disk : voters) {
    in_map += roster.find(disk) ? 1 : 0;
    whole += roster.is_up(disk) && catalog.copies().is_whole_on(disk) ? 1 : 0;
  }
  return whole >= std::clamp<size_t>(in_map, 1, voters.size() / 2 + 1);
}

}  // namespace

std::vector<std::string> choose_voters(const ManagerSettings& settings, const Roster& roster) {
  struct Candidate {
    bool is_away = false;
    size_t before_in_domain = 0;
    bool is_new = false;
    const std::string* disk = nullptr;
    const std::string* domain = nullptr;

    auto merit() const { return std::tuple(is_away, is_away ? 0 : before_in_domain, is_new); }
  };
  std::vector<Candidate> candidates;
  for (const std::string& disk : roster.disks()) {
    const Roster::Member& member = roster.members().at(disk);
    const bool is_away = member.is_voter ? roster.silence_of(member) >
                                               kDownTimesUntilReplaced * settings.down_after()
                                         : !roster.is_up(disk);
    if (!member.is_leaving())
      candidates.push_back({is_away, 0, !member.is_voter, &disk, &member.domain});
  }
  std::ranges::stable_sort(candidates, {}, &Candidate::merit);
  std::map<std::string, size_t> by_domain;
  for (Candidate& candidate : candidates)
    candidate.before_in_domain = by_domain[*candidate.domain]++;
  std::ranges::stable_sort(candidates, {}, &Candidate::merit);

  std::vector<std::string> chosen;
  const size_t wanted = std::max<size_t>(kFewestVoters, 2 * settings.parity_shards + 1);
  for (const Candidate& candidate : candidates | std::views::take(wanted))
    chosen.push_back(*candidate.disk);
  return chosen;
}

std::vector<std::string> step_toward(const std::vector<std::string>& chosen, const ClusterMap& map,
                                     const Roster& roster, const Catalog& catalog, bool wants_few) {
  std::vector<std::string> voters;
  const auto can_set = [&](const std::string& disk, bool votes) {
    set_listed(voters = map.voters, disk, votes);
    return has_whole_catalog(map.voters, roster, catalog) &&
           has_whole_catalog(voters, roster, catalog);
  };
  bool awaits_one = false;
  for (const std::string& disk : chosen) {
    if (roster.is_voter(disk) || !roster.is_up(disk)) continue;
    if (catalog.copies().is_whole_on(disk) && can_set(disk, true)) return voters;
    awaits_one = true;
  }
  // While every title lies on all disks, each needs every record anyway, and may as well vote.
  const bool keeps_all =
      awaits_one || (!map.version.is_stored() && !catalog.has_groups() && !wants_few);
  for (const std::string& disk : map.voters | std::views::reverse) {
    const Roster::Member* member = roster.find(disk);
    const bool is_spare = !keeps_all && std::ranges::count(chosen, disk) == 0;
    if ((!member || member->is_leaving() || is_spare) && can_set(disk, false)) return voters;
  }
  return map.voters;
}

}  // namespace nadcast
