// Keeps two clusters from giving out one name. docs/protocol.md has the argument.
//
// A file manager first holds the name in its own cluster, and then claims it at all the others. The
// name is secured once each of them has answered that it is free, or once a majority of clusters,
// with this one among them, vouches for all that have not answered. Time decides only when to give
// up.
#pragma once

#include "filemanager/membership/peers.hpp"
#include "filemanager/names/fence.hpp"
#include "filemanager/names/peer_names.hpp"
#include "filemanager/puts.hpp"

namespace nadcast {

class NameGuard {
 public:
  using OnSecured = std::function<void(const Result<>&)>;

  // Among the clusters that are founded now, which include our own. `on_naming` tells of
  // the names that their logs give to titles.
  NameGuard(Ports& ports, Catalog& catalog, Puts& puts, KnownMap map, const Peers& others,
            uint64_t incarnation, std::function<void(const Naming&)> on_naming);

  const std::vector<std::string>& clusters() const { return clusters_; }
  // Before it is replaced, as the clusters have changed. The callers repeat their calls.
  void abandon_claims();

  // For a name that the put holds here. While one claim for a put is open, others are ignored.
  void secure(TitleId put, const std::string& name, OnSecured on_secured);

  // Lists the other clusters that are known not to have the name.
  void vouch(const std::string& name, wire::Found::Builder found) const;

  void on_claim(const Caller& caller, const std::string& name, wire::NameClaim::Reader claim);
  void on_list_request(const Caller& caller, wire::ListNames::Reader request);
  void on_answer(wire::Envelope::Reader message) { calls_.on_message(message); }
  void on_entries_stored() { fence_.advance(); }

  // `on_told` runs once each has followed it, or has been silent for a second.
  void tell_of(const Naming& naming, const Task& on_told);
  // The last that their logs have shown of that title or rendition.
  Naming naming_of(TitleId origin) const;
  // Whether one that answers has a replica of it.
  bool is_held_elsewhere(TitleId origin) const;

  // Asks other clusters that have these titles to copy them here.
  void ask_for_copies(const std::vector<TitleRef>& titles);

  // How far all other clusters have read our log, and removed what it removes.
  uint64_t followed_through() const;

  // Once a heartbeat.
  void tick();

 private:
  struct Peer {
    std::string cluster;
    PeerNames names;
    uint64_t has_followed = 0;
    bool is_being_asked = false;
    bool is_silent = false;
    bool has_new_removals = false;
    bool counts_alike = true;
  };

  struct Claim {
    TitleId put{};
    std::string name;
    OnSecured on_secured;
    std::map<std::string, std::set<std::string>> vouched;  // By the clusters that have it free.
    std::map<std::string, std::string> failures;           // By those that cannot tell.
  };

  void on_verdict(Claim& claim, const Peer& peer, const Result<wire::Envelope::Reader>& answer);
  void decide(Claim& claim);
  bool is_secured(const Claim& claim) const;
  void conclude(TitleId put, const Result<>& outcome);

  void answer_claim(const Caller& caller, const std::string& name, TitleId put);
  // Null for a stranger.
  Peer* peer_of(const Caller& caller);
  void send_list(const Caller& caller, wire::LogPosition::Reader after);
  void ask_for_list(Peer& peer);
  void on_list(Peer& peer, wire::Names::Reader list);

  Ports& ports_;
  Catalog& catalog_;
  Puts& puts_;
  KnownMap map_;
  const Peers& others_;
  uint64_t incarnation_;
  std::function<void(const Naming&)> on_naming_;
  std::vector<std::string> clusters_;  // Oldest first.
  std::string own_cluster_;
  std::vector<Peer> peers_;
  size_t ticks_ = 0;
  std::map<TitleId, std::shared_ptr<Claim>> claims_;  // Ours that are open, at most one for a put.
  Fence fence_;
  Calls calls_;
};

}  // namespace nadcast
