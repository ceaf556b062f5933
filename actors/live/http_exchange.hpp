// One request and its response, on a client's connection.
#pragma once

#include "actors/live/actor_system.hpp"

namespace nadcast {

// What an exchange needs of its connection.
class HttpConnection {
 public:
  virtual ~HttpConnection() = default;

  virtual const Actor& actor() const = 0;
  virtual void read_body(std::function<void(Result<Bytes>)> on_piece) = 0;
  virtual void watch_hang_up(Task task) = 0;
  virtual bool can_keep_alive() const = 0;

  // `on_sent` runs on the loop, not on the actor.
  virtual void send(std::vector<Bytes> parts, std::function<void(bool)> on_sent) = 0;
  virtual void end_response(bool keep_alive) = 0;
  virtual void close() = 0;
};

Exchange make_exchange(std::shared_ptr<HttpConnection> connection, HttpRequest request);

// A whole response, for a client that no role gets to hear of. `reason` must need no JSON escapes.
Bytes format_refusal(unsigned status, std::string_view reason);

}  // namespace nadcast
