// Checking a whole message before any of it is acted on.
#pragma once

#include "messages/message.hpp"

namespace nadcast {

// Follows every pointer, and throws kj::Exception if one is malformed.
// Cap'n Proto would otherwise check each only when a handler came to it, with its work half done.
void validate(wire::Envelope::Reader message);
void validate(wire::Presentation::Reader presentation);

}  // namespace nadcast
