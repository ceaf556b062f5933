#include "filemanager/membership/lease.hpp"

#include "actors/cluster_clock.hpp"

namespace nadcast {

void Lease::on_granted(const std::string& disk, Time asked) {
  if (!roster_.is_voter(disk) || asked > ports_.now()) return;
  Time& granted = granted_.try_emplace(disk, asked).first->second;
  granted = std::max(granted, asked);
}

void Lease::recount(bool is_committed) {
  if (mandate_.epoch == 0 || (was_won() && !is_needed())) return;
  if (!claimed_at_) claimed_at_ = ports_.now();
  std::vector<Time> grants;
  for (size_t i = 0; i < roster_.indexes(); ++i) {
    const Roster::Member& disk = roster_.disk(i);
    if (!disk.is_voter || !disk.joined()) continue;
    // A disk of an earlier release knows of one file manager alone, and so never turns to another.
    if (!is_needed() || disk.feature_level < kMapLevel) {
      grants.push_back(is_needed() ? disk.last_heard.value_or(Time()) : ports_.now());
    } else if (const auto found = granted_.find(disk.name); found != granted_.end()) {
      grants.push_back(found->second);
    }
  }
  // Once it is won, it is enough that the other voters are no majority.
  const size_t blocking = std::min(roster_.voters() - roster_.majority() + 1, roster_.majority());
  const size_t needed = was_won() && is_committed ? blocking : roster_.majority();
  if (grants.size() < needed || needed == 0) return;
  std::ranges::sort(grants, std::greater());
  held_until_ = std::max(held_until_, grants[needed - 1] + settings_.lease() * 9 / 10);
  if (!was_won() && (!is_needed() || ports_.now() < held_until_)) won_at_ = ports_.now();
}

bool Lease::is_hopeless() const {
  return is_needed() && claimed_at_ &&
         ports_.now() - std::max(*claimed_at_, held_until_) > 2 * settings_.lease();
}

void Lease::renew() {
  // If a standby joins, each disk begins a lease as it hears of that.
  if (!is_needed()) held_until_ = ports_.now() + settings_.lease() * 9 / 10;
  if (!may_be_unknown()) return;
  for (const auto& [name, member] : roster_.members()) {
    // A disk that we do not hear must be free to turn to a standby.
    const bool is_silent = !member.last_heard || roster_.silence_of(member) > settings_.lease();
    if (is_silent || member.role == NodeRole::kFileManager) {
      tell(name);
    } else if (member.is_disk() && (member.is_voter || !settings_.uses_ring())) {
      ask(name);
    }
  }
  tell_other_clusters();
}

void Lease::ask(const std::string& disk) const {
  if (is_needed() && mandate_.epoch != 0) send(disk, /*asks=*/true);
}

void Lease::tell(const std::string& actor) const {
  send(actor, /*asks=*/false);
}

void Lease::tell_everyone() const {
  if (!may_be_unknown()) return;
  for (const auto& [name, member] : roster_.members()) tell(name);
  tell_other_clusters();
}

// Otherwise every node has our name and address from its file.
bool Lease::may_be_unknown() const {
  return is_needed() || settings_.map.all().version.is_stored() || !settings_.map.has_file();
}

void Lease::tell_other_clusters() const {
  const ClusterMap& map = settings_.map.all();
  for (const NodeConfig& node : map.nodes) {
    if (node.role == NodeRole::kFileManager && node.cluster != map.cluster) tell(node.name);
  }
}

void Lease::send(const std::string& to, bool asks) const {
  const Endpoint& address = settings_.map.seed().node_of(ports_.name())->control;
  Message message;
  auto lease = message->initLease();
  lease.setEpoch(mandate_.epoch);
  if (asks) lease.setManager(mandate_.incarnation);
  lease.setSentUs(microseconds(ports_.now()));
  lease.setIsHeld(is_held());
  lease.setLogEnd(catalog_.log_end());
  lease.setHost(address.host);
  lease.setPort(address.port);
  lease.setCluster(settings_.map.all().cluster);
  ports_.send(to, message);
}

}  // namespace nadcast
