#include "http/url.hpp"

#include <kj/encoding.h>

namespace nadcast {
namespace {

constexpr size_t kMaxNameBytes = 255;

// A stray % is taken as itself, as browsers do.
std::string decode(std::string_view text) {
  const auto decoded = kj::decodeUriComponent(kj::arrayPtr(text.data(), text.size()));
  return decoded.hadErrors ? std::string(text) : std::string(decoded.begin(), decoded.size());
}

}  // namespace

std::string reachable_url(const std::string& url, const std::string& host) {
  for (const std::string_view everywhere : {"http://0.0.0.0:", "http://[::]:"}) {
    if (host.empty() || !url.starts_with(everywhere)) continue;
    const std::string named = host.find(':') == std::string::npos ? host : '[' + host + ']';
    return "http://" + named + url.substr(everywhere.size() - 1);
  }
  return url;
}

std::string_view take_until(std::string_view& rest, char separator) {
  const std::string_view part = rest.substr(0, rest.find(separator));
  rest.remove_prefix(std::min(rest.size(), part.size() + 1));
  return part;
}

bool equals_ignoring_case(std::string_view text, std::string_view lower_case) {
  return std::ranges::equal(text, lower_case, {}, [](unsigned char c) { return std::tolower(c); });
}

Target Target::parse(std::string_view target) {
  Target parsed;
  std::string_view path = take_until(target, '?');
  take_until(path, '/');
  while (!path.empty()) parsed.path.push_back(decode(take_until(path, '/')));
  while (!target.empty()) {
    std::string_view pair = take_until(target, '&');
    const std::string name = decode(take_until(pair, '='));
    // Forms write a space as +. Elsewhere that sign stays, as it may be part of a number.
    std::string value(pair);
    if (name == "search" || name == "prefix" || name == "after" || name == "to")
      std::ranges::replace(value, '+', ' ');
    parsed.query[name] = decode(value);
  }
  return parsed;
}

bool Target::matches(std::initializer_list<std::string_view> pattern) const {
  return std::ranges::equal(path, pattern, [](std::string_view part, std::string_view wanted) {
    return wanted == "*" || part == wanted;
  });
}

std::string Target::parameter(const std::string& name) const {
  const auto found = query.find(name);
  return found == query.end() ? "" : found->second;
}

std::string percent_encode(const std::string& text) {
  return kj::encodeUriComponent(kj::arrayPtr(text.data(), text.size())).cStr();
}

std::optional<std::string> strip_suffix(const std::string& text, std::string_view suffix) {
  if (!text.ends_with(suffix)) return std::nullopt;
  return text.substr(0, text.size() - suffix.size());
}

Result<> check_name(const std::string& name) {
  const auto refuse = [](const char* why) { return fail(Cause::INVALID, why); };
  if (name.empty() || name.size() > kMaxNameBytes)
    return refuse("a name must be 1 to 255 bytes long");
  if (name == "." || name == "..") return refuse("a name cannot be . or ..");
  const auto letters = kj::encodeUtf32(kj::arrayPtr(name.data(), name.size()));
  if (letters.hadErrors) return refuse("a name must be UTF-8 text");
  const auto forbidden = [](char32_t c) { return c < 0x20 || (c >= 0x7f && c < 0xa0) || c == '/'; };
  if (std::any_of(letters.begin(), letters.end(), forbidden)) {
    return refuse("a name cannot hold / or control characters");
  }
  return {};
}

}  // namespace nadcast
