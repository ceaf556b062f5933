#include "gateway/http/write_checks.hpp"

#include <fmt/core.h>

#include "gateway/http/byte_range.hpp"
#include "gateway/http/play_path.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

bool lists_only(std::string_view header, std::string_view coding) {
  return std::ranges::all_of(items_of(header), [&](std::string_view item) {
    return std::ranges::equal(item, coding, {}, [](unsigned char c) { return std::tolower(c); });
  });
}

// A title's tag is its id. That of its MP4 may go on with a recording's revision, and with a choice
// of sound.
bool is_tag_of(std::string_view tag, wire::Title::Reader title) {
  const std::string id = '"' + title_part(origin_of(title));
  const std::string revised = fmt::format("{}-{}", id, title.getRevision());
  return std::ranges::any_of(std::array{id, revised}, [&](const std::string& stem) {
    return tag == stem + '"' || tag.starts_with(stem + "-a");
  });
}

bool names(std::string_view tags, std::optional<wire::Title::Reader> title, bool weak_will_do) {
  return title && std::ranges::any_of(items_of(tags), [&](std::string_view tag) {
           if (weak_will_do && tag.starts_with("W/")) tag.remove_prefix(2);
           return tag == "*" || is_tag_of(tag, *title);
         });
}

}  // namespace

Result<> check_body_is_plain(const HttpRequest& request) {
  if (request.headers.contains("content-range"))
    return fail(Cause::INVALID, "a put cannot be resumed; send all of it, without Content-Range");
  if (!lists_only(request.header("transfer-encoding"), "chunked"))
    return fail(Cause::INVALID, "the only Transfer-Encoding that a put may have is chunked");
  if (!lists_only(request.header("content-encoding"), "identity"))
    return fail(Cause::NOT_MEDIA, "a put is not decoded; send it without Content-Encoding");
  return {};
}

Result<> check_preconditions(const HttpRequest& request,
                             std::optional<wire::Title::Reader> present) {
  if (request.headers.contains("if-match") &&
      !names(request.header("if-match"), present, /*weak_will_do=*/false))
    return fail(Cause::PRECONDITION_FAILED, "the name does not hold what If-Match names");
  if (names(request.header("if-none-match"), present, /*weak_will_do=*/true))
    return fail(Cause::PRECONDITION_FAILED, "the name holds what If-None-Match names");
  return {};
}

}  // namespace nadcast
