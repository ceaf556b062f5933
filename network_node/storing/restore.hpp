// Turns a backup into the events that ingest gave when the title was first stored. So a title is
// restored with the same bytes and segments, whatever rounds and stripes the cluster has.
#pragma once

#include "actors/http.hpp"

namespace nadcast {

std::shared_ptr<ByteSource> make_restore(std::shared_ptr<ByteSource> backup);

}  // namespace nadcast
