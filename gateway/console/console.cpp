#include "gateway/console/console.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "http/content.hpp"
#include "http/responses.hpp"

namespace nadcast {
namespace {

// No script or style but its own. Pictures, video and uploads are at the network nodes.
constexpr std::string_view kPolicy =
    "default-src 'self'; img-src * data:; media-src * blob: data:; connect-src *; base-uri 'none'; "
    "frame-ancestors 'none'";

std::string_view type_of(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

}  // namespace

void serve_console(const Exchange& exchange, std::string_view name) {
  const auto file = std::ranges::find(console_files(), name, &ConsoleFile::name);
  if (file == console_files().end()) return respond_no_route(exchange);
  Answer answer = answer_for(
      exchange->request(),
      {type_of(name), Bytes::copy_of(file->text), {}, fmt::format("\"{}\"", file->digest)});
  answer.head.headers["Content-Security-Policy"] = kPolicy;
  respond(exchange, std::move(answer));
}

}  // namespace nadcast
