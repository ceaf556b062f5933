// HTTP/1.1 on the event loop, handing each request to an actor as an HttpExchange.
#pragma once

#include "actors/live/actor_system.hpp"
#include "actors/live/posix.hpp"

namespace nadcast {

// Serves for as long as the loop runs. `on_request`, and every callback of an exchange, runs on
// `actor`.
void serve_http(EventLoop& loop, FileDescriptor listener, Actor actor,
                std::function<void(const Exchange&)> on_request);

}  // namespace nadcast
