// A disk's part in choosing the active file manager, where there are standbys.
//
// The disk lends itself to one node at a time, for a lease's length after it last heard from that
// node. Epochs alone keep the catalog safe. The lease keeps a standby from deposing a file manager
// that is well, and tells one that is cut off when it has to stop.
#pragma once

#include "actors/membership.hpp"
#include "nad_node/index_rows.hpp"
#include "nad_node/settings.hpp"

namespace nadcast {

class Voter {
 public:
  // A disk that starts may have granted a lease just before, to the file manager of its claim.
  Voter(Ports& ports, const DiskSettings& settings, Membership& membership, const Claim& claim)
      : ports_(ports), settings_(settings), membership_(membership), claim_(claim) {
    renew();
  }

  // A successor on the same node need not wait, as its predecessor has ended.
  bool accepts(const Claim& claim) const {
    return !timer_.pending() || claim_.epoch == 0 || is_superseded() ||
           node_bits_of(claim.manager) == node_bits_of(claim_.manager);
  }

  // For the file manager of its claim.
  void renew() {
    if (!settings_.map.has_standbys()) return timer_.cancel();
    timer_.after(settings_.lease(), [this] { membership_.seek(); });
  }

  // In mode `ring` only voters are asked. The others stay until they are told of a successor.
  void renew_unless_voting() {
    if (settings_.map.has_standbys() && !settings_.map.all().is_voter(ports_.name())) renew();
  }

  void on_lease(const std::string& from, wire::Lease::Reader lease) {
    if (lease.getIsHeld()) elected_epoch_ = std::max(elected_epoch_, lease.getEpoch());
    // It has stopped seeking, and must begin again if the sender dies before its claim comes.
    if (lease.getIsHeld() && !timer_.pending()) renew();
    if (lease.getEpoch() != claim_.epoch || lease.getManager() != claim_.manager || is_superseded())
      return;
    renew();
    Message message;
    message->setLeaseGranted(lease.getSentUs());
    ports_.send(from, message);
  }

 private:
  // The others have elected a successor without this disk.
  bool is_superseded() const { return claim_.epoch < elected_epoch_; }

  Ports& ports_;
  const DiskSettings& settings_;
  Membership& membership_;
  const Claim& claim_;
  uint64_t elected_epoch_ = 0;
  Timer timer_{ports_.clock()};
};

}  // namespace nadcast
