// What the headers of a PUT or DELETE may ask that changes its meaning. To ignore them would store
// or remove something other than what the client meant. RFC 9110, sections 8.4, 13 and 14.5.
#pragma once

#include "actors/http.hpp"

namespace nadcast {

// Refuses a body that is not plainly all of what is to be stored.
Result<> check_body_is_plain(const HttpRequest& request);

// If-Match and If-None-Match, against what has the name now.
Result<> check_preconditions(const HttpRequest& request,
                             std::optional<wire::Title::Reader> present);

// What the entity tag of a recording's MP4 has after the id.
std::string revision_tag(wire::Title::Reader title);

}  // namespace nadcast
