#include "filemanager/names/name_guard.hpp"

#include <fmt/format.h>

namespace nadcast {
namespace {

// Less than a network node waits for `putBegun`, so that it hears the reason.
constexpr Duration kPeerTimeout = 3s;

// Any two majorities meet, as of exactly half only those with the first cluster count as one.
bool is_majority(const std::set<std::string>& some, const std::vector<std::string>& all) {
  return 2 * some.size() + (some.contains(all.front()) ? 1 : 0) > all.size();
}

}  // namespace

NameGuard::NameGuard(Ports& ports, Catalog& catalog, Puts& puts, KnownMap map, const Peers& others,
                     uint64_t incarnation)
    : ports_(ports),
      catalog_(catalog),
      puts_(puts),
      map_(std::move(map)),
      others_(others),
      incarnation_(incarnation),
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
  const NodeConfig* claimant = map_.all().node_of(caller.name);
  const auto peer = std::ranges::find(peers_, claimant ? claimant->cluster : "", &Peer::cluster);
  if (peer == peers_.end()) return;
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
  if (request.getManager() != incarnation_)
    return fence_.pass(caller, [this, caller] { send_list(caller, /*with_titles=*/true); });
  // Until then a name that the list leaves out could come back. The caller repeats its call.
  if (catalog_.are_removals_durable())
    send_list(caller, request.getCatalog() != catalog_.version());
}

void NameGuard::send_list(const Caller& caller, bool with_titles) {
  Message message;
  auto list = message->initNames();
  list.setManager(incarnation_);
  list.setCatalog(catalog_.version());
  if (with_titles) {
    auto titles = list.initTitles(count_of(catalog_.by_name()));
    unsigned i = 0;
    for (const auto& [name, title] : catalog_.by_name()) titles.set(i++, name);
  }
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
  if (std::exchange(peer.is_being_asked, true)) return;
  calls_.call(
      others_.manager_of(peer.cluster), kPeerTimeout,
      [request = peer.names.begin_request()](Message& message) { message->setListNames(*request); },
      [this, &peer](const Result<wire::Envelope::Reader>& answer) {
        peer.is_being_asked = false;
        if (!answer) return;
        std::vector<std::string> clusters;
        for (const auto cluster : answer->getNames().getClusters()) clusters.emplace_back(cluster);
        if (clusters == clusters_) return peer.names.on_list(answer->getNames());
        if (peer.names.on_foreign_list(answer->getNames()))
          ports_.warn(others_.manager_of(peer.cluster) +
                      " lists other clusters, so puts need it to be up");
      });
}

}  // namespace nadcast
