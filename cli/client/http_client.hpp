// One HTTP or HTTPS request, on a connection of its own.
#pragma once

#include <span>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

struct HttpCall {
  std::string method = "GET";
  std::string url;
  std::string token;
  std::string body;  // A small one, or what goes before `upload`.

  // Unless it is 0, asks for the rest from there on, provided that it still has this entity tag.
  uint64_t from_byte = 0;
  std::string etag;

  // For connecting, and for each wait on the reply.
  Duration timeout = 15s;

  // The body is what this descriptor gives. Without a size it is sent in chunks.
  int upload = -1;
  std::optional<uint64_t> upload_size;
  // Or what this gives, until it gives 0. It may block.
  std::function<size_t(std::span<char> room)> pull;

  // False for a node that is called by an address of the cluster's own network.
  bool verifies_server = true;

  // These take the body of a 200 or 206 reply, in place of HttpReply::body. The first runs before
  // the first piece.
  std::function<void(uint64_t first_byte, uint64_t whole_size, const std::string& etag)> on_body;
  std::function<void(std::span<const uint8_t> piece)> download;
};

struct HttpReply {
  unsigned status = 0;
  std::string location;
  std::string silent_clusters;
  std::string body;
};

// The scheme and the authority. The rest of a URL may hold a grant, and is never shown.
std::string origin_of_url(const std::string& url);

// How the reason ends if the connection did.
inline constexpr std::string_view kBrokeOff = "broke off without a whole HTTP reply";

// Fails, with NOT_FOUND if nothing could be connected to, unless a whole reply comes.
Result<HttpReply> perform(const HttpCall& call);

}  // namespace nadcast
