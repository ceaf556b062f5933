#include "filemanager/names/name_guard.hpp"

#include <fmt/format.h>

namespace nadcast {
namespace {

// Less than a network node waits for `putBegun`, so that it hears the reason.
constexpr Duration kPeerTimeout = 3s;
constexpr Duration kTimeToFollow = 1s;
constexpr size_t kMostCopiesAsked = 256;

// Any two majorities meet, as of exactly half only those with the first cluster count as one.
bool is_majority(const std::set<std::string>& some, const std::vector<std::string>& all) {
  return 2 * some.size() + (some.contains(all.front()) ? 1 : 0) > all.size();
}

}  // namespace

NameGuard::NameGuard(Ports& ports, Catalog& catalog, Puts& puts, KnownMap map, const Peers& others,
                     uint64_t incarnation, std::function<void(const Naming&)> on_naming)
    : ports_(ports),
      catalog_(catalog),
      puts_(puts),
      map_(std::move(map)),
      others_(others),
      incarnation_(incarnation),
      on_naming_(std::move(on_naming)),
      clusters_(map_.all().founded),
      own_cluster_(map_.all().cluster),
      fence_(ports, catalog),
      calls_(ports) {
  for (const std::string& cluster : clusters_) {
    if (cluster != own_cluster_) peers_.push_back({cluster});
  }
  tick();
}

void NameGuard::abandon_claims() {
  for (const auto& [put, claim] : std::exchange(claims_, {})) puts_.stop_securing(put);
}

void NameGuard::secure(TitleId put, const std::string& name, OnSecured on_secured) {
  if (claims_.contains(put)) return;
  const auto claim = claims_[put] = std::make_shared<Claim>(put, name, std::move(on_secured));
  // As a look-up, which a file manager that knows nothing of claims answers too.
  const auto build = [put, name, incarnation = incarnation_](Message& message) {
    auto find = message->initFindTitle();
    find.setName(name);
    find.setPurpose(wire::FindTitle::Purpose::PUT);
    find.initClaim().setPut(raw(put));
    find.getClaim().setManager(incarnation);
  };
  for (const Peer& peer : peers_) {
    calls_.call(others_.manager_of(peer.cluster), kPeerTimeout, build,
                [this, &peer, weak = std::weak_ptr(claim)](const auto& answer) {
                  if (const auto open = weak.lock()) on_verdict(*open, peer, answer);
                });
  }
  decide(*claim);
}

void NameGuard::on_verdict(Claim& claim, const Peer& peer,
                           const Result<wire::Envelope::Reader>& answer) {
  if (!answer) {
    claim.failures[peer.cluster] = answer.error().reason;
    return decide(claim);
  }
  const wire::Found::Reader found = answer->getFound();
  if (found.hasTitle() && origin_of(found.getTitle()) != claim.put)
    return conclude(claim.put, fail(name_in_use(claim.name)));
  if (found.getIsBeingPut()) return conclude(claim.put, fail(name_being_put(claim.name)));
  std::set<std::string>& vouched = claim.vouched[peer.cluster];
  for (const auto cluster : found.getVouchesFor()) vouched.emplace(cluster);
  decide(claim);
}

void NameGuard::decide(Claim& claim) {
  if (is_secured(claim)) return conclude(claim.put, {});
  if (claim.vouched.size() + claim.failures.size() < peers_.size()) return;
  std::vector<std::string> needed;
  needed.reserve(claim.failures.size());
  for (const auto& [cluster, reason] : claim.failures)
    needed.push_back(fmt::format("cluster {} ({})", cluster, reason));
  conclude(claim.put, fail(Cause::UNAVAILABLE,
                           fmt::format("cannot tell that the name \"{}\" is free without {}",
                                       claim.name, fmt::join(needed, " and "))));
}

bool NameGuard::is_secured(const Claim& claim) const {
  std::set<std::string> silent;
  for (const Peer& peer : peers_) {
    if (claim.vouched.contains(peer.cluster)) continue;
    if (!peer.names.surely_lacks(claim.name)) return false;
    silent.insert(peer.cluster);
  }
  std::set<std::string> vouching{own_cluster_};
  for (const auto& [cluster, vouched] : claim.vouched) {
    if (std::ranges::includes(vouched, silent)) vouching.insert(cluster);
  }
  return is_majority(vouching, clusters_);
}

void NameGuard::conclude(TitleId put, const Result<>& outcome) {
  claims_.extract(put).mapped()->on_secured(outcome);
}

void NameGuard::on_claim(const Caller& caller, const std::string& name,
                         wire::NameClaim::Reader claim) {
  Peer* peer = peer_of(caller);
  if (!peer) return;
  peer->names.on_claim(name, claim.getManager());
  fence_.pass(caller, [this, caller, name, put = TitleId{claim.getPut()}] {
    answer_claim(caller, name, put);
  });
}

void NameGuard::answer_claim(const Caller& caller, const std::string& name, TitleId put) {
  // Otherwise two claims that cross would both be refused.
  const auto rival = std::find_if(claims_.upper_bound(put), claims_.end(),
                                  [&](const auto& entry) { return entry.second->name == name; });
  if (rival != claims_.end()) conclude(rival->first, fail(name_being_put(name)));

  Message message;
  auto found = message->initFound();
  if (const TitleRef title = catalog_.find(name)) found.setTitle(*title->record);
  found.setIsBeingPut(std::ranges::count(puts_.names_held(), name) > 0);
  vouch(name, found);
  caller.answer(ports_, message);
}

void NameGuard::vouch(const std::string& name, wire::Found::Builder found) const {
  std::vector<std::string> clusters;
  for (const Peer& peer : peers_) {
    if (peer.names.surely_lacks(name)) clusters.push_back(peer.cluster);
  }
  write_texts(found.initVouchesFor(count_of(clusters)), clusters);
}

void NameGuard::on_list_request(const Caller& caller, wire::ListNames::Reader request) {
  const wire::LogPosition::Reader position = request.getPosition();
  if (Peer* peer = peer_of(caller); peer && position.getManager() == incarnation_)
    peer->has_followed = std::max(peer->has_followed, position.getSequence());
  if (request.getManager() != incarnation_) {
    return fence_.pass(caller, [this, caller, kept = Record<wire::LogPosition>(position)] {
      send_list(caller, *kept);
    });
  }
  // Until then a name that the list leaves out could come back. The caller repeats its call.
  if (catalog_.copies().are_removals_durable()) send_list(caller, position);
}

void NameGuard::tell_of(const Naming& naming, const Task& on_told) {
  const auto awaited = std::make_shared<size_t>(peers_.size());
  for (const Peer& peer : peers_) {
    calls_.call(
        others_.manager_of(peer.cluster), kTimeToFollow,
        [naming](Message& message) { naming.write_to(message->initFollowNaming()); },
        [awaited, on_told](const auto& /*answer*/) {
          if (--*awaited == 0) on_told();
        });
  }
}

Naming NameGuard::naming_of(TitleId origin) const {
  Naming last;
  for (const Peer& peer : peers_) {
    const TitleRef theirs = peer.names.find_by_origin(origin);
    if (theirs && theirs->record->getNamedAt() > last.serial) last = theirs->naming();
  }
  return last;
}

bool NameGuard::is_held_elsewhere(TitleId origin) const {
  return std::ranges::any_of(peers_, [&](const Peer& peer) {
    return !peer.is_silent && (!peer.names.has_list() || peer.names.find_by_origin(origin));
  });
}

// One cluster at a time, by turns, in case the first cannot read its copy either.
void NameGuard::ask_for_copies(const std::vector<TitleRef>& titles) {
  const Peer& peer = peers_[ticks_ % peers_.size()];
  std::vector<TitleId> origins;
  for (const TitleRef& title : titles) {
    const TitleRef theirs = peer.names.find(title->name);
    if (theirs && theirs->origin == title->origin && !puts_.is_replicating(title->origin))
      origins.push_back(title->origin);
    if (origins.size() == kMostCopiesAsked) break;
  }
  if (origins.empty()) return;
  Message message;
  auto wishes = message->initReplicate(count_of(origins));
  for (unsigned i = 0; i < wishes.size(); ++i) {
    wishes[i].setOrigin(raw(origins[i]));
    wishes[i].setManager(ports_.name());
  }
  ports_.send(others_.manager_of(peer.cluster), message);
}

uint64_t NameGuard::followed_through() const {
  return std::ranges::min_element(peers_, {}, &Peer::has_followed)->has_followed;
}

NameGuard::Peer* NameGuard::peer_of(const Caller& caller) {
  const NodeConfig* node = map_.all().node_of(caller.name);
  const auto peer = std::ranges::find(peers_, node ? node->cluster : "", &Peer::cluster);
  return peer == peers_.end() ? nullptr : &*peer;
}

void NameGuard::send_list(const Caller& caller, wire::LogPosition::Reader after) {
  Message message;
  auto list = message->initNames();
  catalog_.write_page(after, list.initPage());
  const std::vector<std::string> held = puts_.names_held();
  write_texts(list.initPuts(count_of(held)), held);
  write_texts(list.initClusters(count_of(clusters_)), clusters_);
  caller.answer(ports_, message);
}

// A list that is known only grows stale on the safe side, so the peers can take turns.
void NameGuard::tick() {
  ++ticks_;
  for (size_t i = 0; i < peers_.size(); ++i) {
    if (!peers_[i].names.is_known() || i == ticks_ % peers_.size()) ask_for_list(peers_[i]);
  }
}

void NameGuard::ask_for_list(Peer& peer) {
  // The request tells the peer that it may drop the tombstones that we have read.
  if (peer.has_new_removals && !catalog_.copies().are_removals_durable()) return;
  peer.has_new_removals = false;
  if (std::exchange(peer.is_being_asked, true)) return;
  calls_.call(
      others_.manager_of(peer.cluster), kPeerTimeout,
      [request = peer.names.begin_request()](Message& message) { message->setListNames(*request); },
      [this, &peer](const Result<wire::Envelope::Reader>& answer) {
        peer.is_being_asked = false;
        peer.is_silent = !answer;
        if (answer) on_list(peer, answer->getNames());
      });
}

void NameGuard::on_list(Peer& peer, wire::Names::Reader list) {
  const bool counts_alike = texts_in(list.getClusters()) == clusters_;
  if (std::exchange(peer.counts_alike, counts_alike) && !counts_alike)
    ports_.warn(others_.manager_of(peer.cluster) +
                " lists other clusters, so puts need it to be up");
  peer.names.on_list(list, counts_alike);
  // A title that was renamed or removed while this cluster was away.
  for (const auto entry : list.getPage().getEntries()) {
    if (entry.getTitle().getNamedAt() > 0) on_naming_(naming_of(origin_of(entry.getTitle())));
    const TitleId origin = removal_of(TitleId{entry.getId()});
    if (entry.hasTitle() || (!catalog_.find_by_origin(origin) && !puts_.is_replicating(origin)))
      continue;
    catalog_.remove(removal_of(origin));
    peer.has_new_removals = true;
  }
  if (list.getPage().getHasMore()) ask_for_list(peer);
}

}  // namespace nadcast
