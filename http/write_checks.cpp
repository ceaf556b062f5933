#include "http/write_checks.hpp"

#include <fmt/core.h>

#include "http/byte_range.hpp"
#include "http/play_path.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

bool lists_only(std::string_view header, std::string_view coding) {
  return std::ranges::all_of(
      items_of(header), [&](std::string_view item) { return equals_ignoring_case(item, coding); });
}

// A title's tag is its id. That of its MP4 may go on with a recording's revision, and with a choice
// of sound.
bool is_tag_of(std::string_view tag, wire::Title::Reader title) {
  const std::string id = '"' + title_part(origin_of(title));
  const std::string revised = id + revision_tag(title);
  return std::ranges::any_of(std::array{id, revised}, [&](const std::string& stem) {
    return tag == stem + '"' || tag.starts_with(stem + "-a");
  });
}

bool any_tag_matches(std::string_view tags, std::optional<wire::Title::Reader> title,
                     bool accepts_weak) {
  return title && std::ranges::any_of(items_of(tags), [&](std::string_view tag) {
           if (accepts_weak && tag.starts_with("W/")) tag.remove_prefix(2);
           return tag == "*" || is_tag_of(tag, *title);
         });
}

}  // namespace

// Each copy that continues a recording counts its revisions afresh.
std::string revision_tag(wire::Title::Reader title) {
  return is_resumable(title) ? fmt::format("-{}.{}", title.getRevision(), title.getUnits())
                             : fmt::format("-{}", title.getRevision());
}

Result<> check_body_is_plain(const HttpRequest& request) {
  if (request.headers.contains("content-range"))
    return fail(
        Cause::INVALID,
        "a put cannot be resumed by Content-Range; send all of it, or give it an upload_id");
  if (!lists_only(request.header("transfer-encoding"), "chunked"))
    return fail(Cause::INVALID, "the only Transfer-Encoding that a put may have is chunked");
  if (!lists_only(request.header("content-encoding"), "identity"))
    return fail(Cause::NOT_MEDIA, "a put is not decoded; send it without Content-Encoding");
  return {};
}

Result<> check_preconditions(const HttpRequest& request,
                             std::optional<wire::Title::Reader> present) {
  if (request.headers.contains("if-match") &&
      !any_tag_matches(request.header("if-match"), present, /*accepts_weak=*/false))
    return fail(Cause::PRECONDITION_FAILED, "the name does not hold what If-Match names");
  if (any_tag_matches(request.header("if-none-match"), present, /*accepts_weak=*/true))
    return fail(Cause::PRECONDITION_FAILED, "the name holds what If-None-Match names");
  return {};
}

}  // namespace nadcast
