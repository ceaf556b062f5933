// What the query of a viewer may say: where to start, how fast to go, and in which language.
#pragma once

#include "actors/clock.hpp"
#include "http/url.hpp"

namespace nadcast {

struct WatchQuery {
  std::optional<double> start_s;  // If negative, from the end.
  int speed = 1;
  bool is_shared = false;  // Whether it wants the URLs that are the same for all.

  static Result<WatchQuery> parse(const Target& target);

  // By default the beginning; but the end for a scan backward, or for one viewer of a recording
  // that is live.
  Result<Duration> start_in(wire::Title::Reader title) const;
  bool is_at_edge_of(wire::Title::Reader title) const;
};

// Which sound and which picture a viewer wants, if it does not leave that to its player.
struct TrackChoice {
  std::optional<uint32_t> audio;  // Counted from 0.
  std::optional<uint32_t> height;

  static Result<TrackChoice> asked_for(const Target& target, wire::Title::Reader title);
  // As it is handed on to a network node, with its "?" unless it is empty.
  std::string query() const;
  static TrackChoice handed_on_in(const Target& target);
};

// The track that the query's `key` names among these: by its language, or by its number from 1.
// Counts from 0. Empty if the query has no such key.
Result<std::optional<uint32_t>> track_asked_for(const Target& target, const std::string& key,
                                                capnp::List<capnp::Text>::Reader languages);

}  // namespace nadcast
