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
  std::string body;                   // A small one, or what goes before `upload`.
  std::optional<uint64_t> only_byte;  // As a Range.

  // For connecting, and for each wait on the reply.
  Duration timeout = 15s;

  // The body is what this descriptor gives. Without a size it is sent in chunks.
  int upload = -1;
  std::optional<uint64_t> upload_size;
  // Or what this gives, until it gives 0. It may block.
  std::function<size_t(std::span<char> room)> pull;

  // False for a node that is called by an address of the cluster's own network.
  bool verifies_server = true;

  // Takes the body of a 200 reply, piece by piece, in place of HttpReply::body.
  std::function<void(std::span<const uint8_t> piece, uint64_t whole_size)> download;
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
