// The body of `news`. Every disk gets every item, so it is the one part of a message that is
// packed.
#pragma once

#include <functional>

#include "messages/message.hpp"

namespace nadcast {

void pack_body(wire::News::Builder news, const std::function<void(wire::NewsBody::Builder)>& fill);

// Throws kj::Exception if it is malformed. Does nothing if there is no body.
void with_body(wire::News::Reader news, const std::function<void(wire::NewsBody::Reader)>& use);

}  // namespace nadcast
