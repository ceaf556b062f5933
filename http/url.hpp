// Request targets, and the names and numbers in them.
#pragma once

#include <charconv>
#include <map>
#include <string>
#include <vector>

#include "messages/message.hpp"

namespace nadcast {

// A target's path and query, percent-decoded.
struct Target {
  std::vector<std::string> path;
  std::map<std::string, std::string> query;

  static Target parse(std::string_view target);

  // Whether the path is this one, where "*" stands for any one part.
  bool matches(std::initializer_list<std::string_view> pattern) const;

  // Empty if absent.
  std::string parameter(const std::string& name) const;
};

std::string percent_encode(const std::string& text);

// A node's URL for a client that knows its machine as `host`, in case the URL names all addresses.
std::string reachable_url(const std::string& url, const std::string& host);

// Takes the text up to the next separator, and the separator, off `rest`.
std::string_view take_until(std::string_view& rest, char separator);

bool equals_ignoring_case(std::string_view text, std::string_view lower_case);

// `text` without `suffix`; empty if it does not end so.
std::optional<std::string> strip_suffix(const std::string& text, std::string_view suffix);

// Empty unless all of `text` is the number. An integer's base may follow.
template <class Number, class... Base>
std::optional<Number> parse_number(std::string_view text, Base... base) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number, base...);
  return error == std::errc() && end == text.end() ? std::optional(number) : std::nullopt;
}

// Whether a title may be called this.
Result<> check_name(const std::string& name);

}  // namespace nadcast
