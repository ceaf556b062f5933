// A direct client on a thread of its own, which a command or a player reads over loopback.
#pragma once

#include <thread>

#include "actors/live/event_loop.hpp"
#include "cli/client/api.hpp"
#include "lab/cluster_client.hpp"

namespace nadcast {

class DirectReader {
 public:
  // `id` may be empty, and port 0 picks a free one.
  DirectReader(const Api& gateway, const std::string& name, const std::string& id, uint16_t port);
  ~DirectReader();

  // In place of the gateway, for this title.
  Api api() const { return Api(session_->url()); }
  Duration lasts() const { return invitation_.lasts; }

 private:
  Invitation invitation_;
  EventLoop loop_;
  std::unique_ptr<DirectSession> session_;
  std::thread thread_;
};

}  // namespace nadcast
