// What admission decides, in words, for traces.
#pragma once

#include "filemanager/admission/streams.hpp"

namespace nadcast {

// The event is named admission, victimization or rebooking. `waiting` are the viewers and tickets
// that it is for.
TraceEvent describe_proposal(TransactionId id, const Proposal& proposal, const Catalog& catalog,
                             TraceLinks waiting);

}  // namespace nadcast
