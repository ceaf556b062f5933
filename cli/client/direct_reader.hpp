// A direct client on a thread of its own, which a command or a player reads over loopback.
#pragma once

#include <atomic>
#include <thread>

#include "actors/live/event_loop.hpp"
#include "cli/client/api.hpp"
#include "lab/cluster_client.hpp"

namespace nadcast {

class DirectReader {
 public:
  // `id` may be empty.
  static Invitation ask_for_invitation(const Api& gateway, const std::string& name,
                                       const std::string& id);

  // Port 0 picks a free one.
  DirectReader(Invitation invitation, uint16_t port);
  ~DirectReader();

  // In place of the gateway, for this title.
  Api api() const { return Api(session_->url()); }
  const Invitation& invitation() const { return invitation_; }

  // Whether a node has been out of reach since the last call.
  bool take_trouble() { return has_trouble_.exchange(false); }

 private:
  Invitation invitation_;
  std::atomic<bool> has_trouble_ = false;
  EventLoop loop_;
  std::unique_ptr<DirectSession> session_;
  std::thread thread_;
};

}  // namespace nadcast
