#include "http/responses.hpp"

#include "http/api_json.hpp"

namespace nadcast {
namespace {

unsigned status_of(Cause cause) {
  switch (cause) {
    case Cause::INVALID:
      return 400;
    case Cause::UNAUTHORIZED:
      return 401;
    case Cause::NOT_FOUND:
      return 404;
    case Cause::CONFLICT:
      return 409;
    case Cause::PRECONDITION_FAILED:
      return 412;
    case Cause::TOO_LARGE:
      return 413;
    case Cause::NOT_MEDIA:
      return 415;
    case Cause::DAMAGED:
      return 500;
    case Cause::NO_SPACE:
      return 507;
    case Cause::UNAVAILABLE:
      break;
  }
  return 503;
}

void respond_with_reason(const Exchange& exchange, unsigned status, const std::string& reason,
                         HttpHeaders headers) {
  const std::string body = error_json(reason);
  HttpResponseHead head = make_head(status, kJsonType, body.size());
  head.headers.merge(headers);
  respond(exchange, std::move(head), Bytes::copy_of(body));
}

}  // namespace

HttpResponseHead make_head(unsigned status, std::string_view content_type, uint64_t body_size) {
  return {status,
          {{"Content-Type", std::string(content_type)},
           {"Cache-Control", "no-store"},
           {"Access-Control-Allow-Origin", "*"},
           {"Access-Control-Expose-Headers", "*"},
           {"X-Content-Type-Options", "nosniff"}},
          body_size};
}

void respond(const Exchange& exchange, HttpResponseHead head, Bytes body) {
  exchange->begin(std::move(head));
  exchange->write({std::move(body)}, nullptr);
}

void respond(const Exchange& exchange, unsigned status, std::string_view content_type,
             std::string_view body) {
  respond(exchange, make_head(status, content_type, body.size()), Bytes::copy_of(body));
}

void respond_json(const Exchange& exchange, unsigned status, std::string_view json) {
  respond(exchange, status, kJsonType, json);
}

void respond_error(const Exchange& exchange, const Error& error) {
  const unsigned status = status_of(error.cause);
  HttpHeaders headers;
  if (status == 401) headers["WWW-Authenticate"] = "Bearer";
  if (status == 503) headers["Retry-After"] = "5";
  respond_with_reason(exchange, status, error.reason, std::move(headers));
}

void respond_over_limit(const Exchange& exchange, const std::string& reason) {
  respond_with_reason(exchange, 429, reason, {{"Retry-After", "5"}});
}

void respond_no_route(const Exchange& exchange) {
  respond_error(exchange, {Cause::NOT_FOUND, "there is no such route"});
}

void redirect(const Exchange& exchange, const std::string& location) {
  HttpResponseHead head = make_head(307, "text/plain", 0);
  head.headers["Location"] = location;
  respond(exchange, std::move(head));
}

// Anything may be sent: the token is no cookie, and so a page has it only if it was given it.
void read_small_body(const Exchange& exchange, const std::function<void(const std::string&)>& use,
                     std::string so_far) {
  exchange->read([exchange, use, body = std::move(so_far)](const Result<Bytes>& piece) {
    if (!piece) return respond_error(exchange, piece.error());
    if (body.size() + piece->size() > 64 * kKiB)
      return respond_error(exchange, {Cause::TOO_LARGE, "the body may be at most 64 KiB"});
    piece->empty() ? use(body) : read_small_body(exchange, use, body + std::string(piece->text()));
  });
}

bool answer_preflight(const Exchange& exchange) {
  if (exchange->request().method != "OPTIONS") return false;
  HttpResponseHead head = make_head(204, "text/plain", 0);
  head.headers["Access-Control-Allow-Methods"] = "GET, HEAD, PUT, POST, DELETE";
  head.headers["Access-Control-Allow-Headers"] = "Authorization, *";
  head.headers["Access-Control-Max-Age"] = "7200";
  respond(exchange, std::move(head));
  return true;
}

bool require_get(const Exchange& exchange) {
  if (is_get_or_head(exchange)) return true;
  respond_wrong_method(exchange, "GET, HEAD");
  return false;
}

void respond_wrong_method(const Exchange& exchange, const std::string& allowed) {
  respond_with_reason(exchange, 405, "this route takes " + allowed, {{"Allow", allowed}});
}

}  // namespace nadcast
