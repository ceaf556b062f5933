// The multicast port on the live host: a child process, nadcast-multicast, behind a pipe.
#pragma once

#include "actors/ports.hpp"

namespace nadcast {

Result<std::unique_ptr<ByteSink>> start_multicast(Ports& ports, const Endpoint& group, uint64_t ttl,
                                                  Duration delay);

}  // namespace nadcast
