// Responses that are small enough to be made whole.
#pragma once

#include "actors/http.hpp"

namespace nadcast {

inline constexpr std::string_view kPlaylistType = "application/vnd.apple.mpegurl";
inline constexpr std::string_view kMp4Type = "video/mp4";
inline constexpr std::string_view kJsonType = "application/json";

// A head with the headers that every response has. No cache may keep it, unless that is changed.
HttpResponseHead make_head(unsigned status, std::string_view content_type, uint64_t body_size);

void respond(const Exchange& exchange, HttpResponseHead head, Bytes body = {});
void respond(const Exchange& exchange, unsigned status, std::string_view content_type,
             std::string_view body);
void respond_json(const Exchange& exchange, unsigned status, std::string_view json);
void respond_error(const Exchange& exchange, const Error& error);
// For a client that has more than its share.
void respond_over_limit(const Exchange& exchange, const std::string& reason);
void respond_no_route(const Exchange& exchange);
void redirect(const Exchange& exchange, const std::string& location);

// Calls `use` with the whole body, unless it is cut off or over 64 KiB. Then it answers the
// request.
void read_small_body(const Exchange& exchange, const std::function<void(const std::string&)>& use,
                     std::string so_far = "");

// Answers a browser that asks what another site's page may send, and then gives true.
bool answer_preflight(const Exchange& exchange);

inline bool is_get_or_head(const Exchange& exchange) {
  return exchange->request().method == "GET" || exchange->request().method == "HEAD";
}

// True for GET and HEAD. Otherwise answers 405.
bool require_get(const Exchange& exchange);
void respond_wrong_method(const Exchange& exchange, const std::string& allowed);

}  // namespace nadcast
