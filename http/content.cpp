#include "http/content.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "http/api_json.hpp"
#include "http/responses.hpp"

namespace nadcast {
namespace {

bool any_tag_matches(std::string_view tags, std::string_view etag, bool accepts_weak) {
  return std::ranges::any_of(items_of(tags), [&](std::string_view tag) {
    return tag == "*" || tag == etag ||
           (accepts_weak && tag.starts_with("W/") && tag.substr(2) == etag);
  });
}

Piece part_of(const Piece& whole, ByteRange part) {
  const uint64_t prefix_size = whole.prefix.size();
  const ByteRange in_prefix{std::min(part.begin, prefix_size), std::min(part.end, prefix_size)};
  return {whole.prefix.slice(in_prefix.begin, in_prefix.size()),
          {whole.range.begin + part.begin - in_prefix.begin,
           whole.range.begin + part.end - in_prefix.end}};
}

void add_part_of(const std::deque<Piece>& whole, ByteRange part, std::deque<Piece>& body) {
  for (uint64_t begin = 0; const Piece& piece : whole) {
    const uint64_t end = begin + piece.size();
    if (part.begin < end && part.end > begin) {
      body.push_back(
          part_of(piece, {std::max(part.begin, begin) - begin, std::min(part.end, end) - begin}));
    }
    begin = end;
  }
}

Answer refusal(unsigned status, const std::string& reason) {
  return {make_head(status, kJsonType, 0), {{Bytes::copy_of(error_json(reason))}}};
}

Answer select(const HttpRequest& request, const Content& content) {
  if (const auto tags = request.header("if-match");
      !tags.empty() && !any_tag_matches(tags, content.etag, false))
    return refusal(412, "it is no longer what If-Match names");
  if (any_tag_matches(request.header("if-none-match"), content.etag, true))
    return {make_head(304, content.type, 0)};

  std::deque<Piece> whole{{content.prefix, content.range}};
  for (const ByteRange range : content.more_ranges) whole.push_back({{}, range});
  uint64_t size = 0;
  for (const Piece& piece : whole) size += piece.size();
  const std::string_view condition = request.header("if-range");
  const auto ranges = condition.empty() || condition == content.etag
                          ? parse_ranges(request.header("range"), size)
                          : std::nullopt;
  if (!ranges) return {make_head(200, content.type, 0), std::move(whole)};
  const auto text_of = [size](ByteRange range) {
    return fmt::format("bytes {}-{}/{}", range.begin, range.end - 1, size);
  };
  if (ranges->size() <= 1) {
    Answer answer = ranges->empty()
                        ? refusal(416, fmt::format("the range is outside its {} bytes", size))
                        : Answer{make_head(206, content.type, 0)};
    if (!ranges->empty()) add_part_of(whole, ranges->front(), answer.body);
    answer.head.headers["Content-Range"] =
        ranges->empty() ? fmt::format("bytes */{}", size) : text_of(ranges->front());
    return answer;
  }
  // The boundary cannot occur in the content, as the tag is a digest of it, or a random number
  // that was drawn after it was made.
  const size_t boundary = std::hash<std::string>()(content.etag);
  Answer answer{make_head(206, fmt::format("multipart/byteranges; boundary={:016x}", boundary), 0)};
  for (const ByteRange range : *ranges) {
    answer.body.push_back({Bytes::copy_of(
        fmt::format("\r\n--{:016x}\r\nContent-Type: {}\r\nContent-Range: {}\r\n\r\n", boundary,
                    content.type, text_of(range)))});
    add_part_of(whole, range, answer.body);
  }
  answer.body.push_back({Bytes::copy_of(fmt::format("\r\n--{:016x}--\r\n", boundary))});
  return answer;
}

}  // namespace

Answer answer_for(const HttpRequest& request, const Content& content) {
  Answer answer = select(request, content);
  for (const Piece& piece : answer.body) answer.head.body_size += piece.size();
  answer.head.headers["Accept-Ranges"] = "bytes";
  answer.head.headers["ETag"] = content.etag;
  if (answer.head.status < 400) answer.head.headers["Cache-Control"] = content.cache_control;
  return answer;
}

void respond(const Exchange& exchange, Answer answer) {
  std::vector<Bytes> parts;
  parts.reserve(answer.body.size());
  for (const Piece& piece : answer.body) parts.push_back(piece.prefix);
  exchange->begin(std::move(answer.head));
  exchange->write(std::move(parts), nullptr);
}

}  // namespace nadcast
