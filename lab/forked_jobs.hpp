// Runs jobs that may crash or never end, each in a copy of this process.
#pragma once

#include <functional>

#include "messages/message.hpp"

namespace nadcast {

// `work` runs in a child for each index below `count`. `collect` runs here as each ends, with what
// it returned or else how it died. The process must have no other threads or children.
void run_forked(uint64_t count, uint64_t at_once, const std::function<std::string(uint64_t)>& work,
                const std::function<void(uint64_t, const Result<std::string>&)>& collect);

}  // namespace nadcast
