#include "http/watch_links.hpp"

#include <fmt/format.h>

#include "actors/signature.hpp"

namespace nadcast {
namespace {

std::string signed_text(std::string_view kind, std::string_view subject, std::string_view expires) {
  return fmt::format("{} {} {}", kind, expires, subject);
}

std::string text_of(UnixTime time) {
  return std::to_string(time.time_since_epoch().count());
}

}  // namespace

std::string WatchLinks::sign(const std::string& name, UnixTime expires) const {
  return fmt::format("expires={}&signature={}", text_of(expires),
                     signature_of(token_, signed_text("watch", name, text_of(expires))));
}

Result<UnixTime> WatchLinks::check_link(const std::string& name, const Target& target) const {
  return check("watch", name, target.parameter("expires"), target.parameter("signature"));
}

std::string WatchLinks::issue_pass(const std::string& title, UnixTime expires) const {
  return fmt::format("{}.{}.{}", title, text_of(expires),
                     signature_of(token_, signed_text("play", title, text_of(expires))));
}

Result<std::string> WatchLinks::check_pass(const std::string& pass) const {
  std::string_view rest = pass;
  const std::string_view title = take_until(rest, '.');
  const std::string_view expires = take_until(rest, '.');
  return check("play", title, expires, rest).map([&](UnixTime) { return std::string(title); });
}

Result<UnixTime> WatchLinks::check(std::string_view kind, std::string_view subject,
                                   std::string_view expires, std::string_view signature) const {
  if (signature.empty()) return fail(Cause::UNAUTHORIZED, "watching needs a signed link");
  const auto seconds = parse_number<int64_t>(expires);
  if (!seconds || !is_signature_of(signature, token_, signed_text(kind, subject, expires))) {
    return fail(Cause::UNAUTHORIZED, "the link's signature is wrong");
  }
  const UnixTime time{std::chrono::seconds(*seconds)};
  if (time < ports_.unix_time()) return fail(Cause::UNAUTHORIZED, "the link has expired");
  return time;
}

}  // namespace nadcast
