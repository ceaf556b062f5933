// Answering a GET or HEAD for something that has an entity tag: its conditions and its ranges, as
// in RFC 9110, sections 13 and 14. Nothing here has a date, so conditions on dates are ignored.
#pragma once

#include <deque>

#include "actors/http.hpp"
#include "http/byte_range.hpp"

namespace nadcast {

// Some bytes from memory, followed by a range of a level.
struct Piece {
  Bytes prefix;
  ByteRange range;

  uint64_t size() const { return prefix.size() + range.size(); }
};

struct Content {
  std::string_view type;
  Bytes prefix;
  ByteRange range;
  std::string etag;  // Tells this title from another that had its name.
  std::string_view cache_control = "no-cache";
  std::vector<ByteRange> more_ranges;  // They follow `range`.
};

struct Answer {
  HttpResponseHead head;
  std::deque<Piece> body;
};

Answer answer_for(const HttpRequest& request, const Content& content);

// For an answer that needs nothing of a level.
void respond(const Exchange& exchange, Answer answer);

}  // namespace nadcast
