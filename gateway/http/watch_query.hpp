// What the query of a viewer may say: where to start, and how fast to go.
#pragma once

#include "actors/clock.hpp"
#include "gateway/http/url.hpp"

namespace nadcast {

struct WatchQuery {
  std::optional<double> start_s;  // If negative, from the end.
  int speed = 1;

  static Result<WatchQuery> parse(const Target& target);

  // By default the beginning; but the end for a scan backward, or to play a recording that is live.
  Result<Duration> start_in(wire::Title::Reader title) const;
};

}  // namespace nadcast
