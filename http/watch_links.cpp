#include "http/watch_links.hpp"

#include <fmt/format.h>
#include <sodium.h>

namespace nadcast {
namespace {

const uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const uint8_t*>(text.data());
}

std::string text_of(UnixTime time) {
  return std::to_string(time.time_since_epoch().count());
}

}  // namespace

std::string WatchLinks::sign(const std::string& name, UnixTime expires) const {
  return fmt::format("expires={}&signature={}", text_of(expires),
                     signature_of("watch", name, text_of(expires)));
}

Result<UnixTime> WatchLinks::check_link(const std::string& name, const Target& target) const {
  return check("watch", name, target.parameter("expires"), target.parameter("signature"));
}

std::string WatchLinks::issue_pass(const std::string& title, UnixTime expires) const {
  return fmt::format("{}.{}.{}", title, text_of(expires),
                     signature_of("play", title, text_of(expires)));
}

Result<std::string> WatchLinks::check_pass(const std::string& pass) const {
  std::string_view rest = pass;
  const std::string_view title = take_until(rest, '.');
  const std::string_view expires = take_until(rest, '.');
  return check("play", title, expires, rest).map([&](UnixTime) { return std::string(title); });
}

std::string WatchLinks::signature_of(std::string_view kind, std::string_view subject,
                                     std::string_view expires) const {
  const std::string text = fmt::format("{} {} {}", kind, expires, subject);
  crypto_auth_hmacsha256_state state;
  std::array<uint8_t, crypto_auth_hmacsha256_BYTES> signature{};
  crypto_auth_hmacsha256_init(&state, bytes_of(token_), token_.size());
  crypto_auth_hmacsha256_update(&state, bytes_of(text), text.size());
  crypto_auth_hmacsha256_final(&state, signature.data());
  return fmt::format("{:02x}", fmt::join(signature, ""));
}

Result<UnixTime> WatchLinks::check(std::string_view kind, std::string_view subject,
                                   std::string_view expires, std::string_view signature) const {
  if (signature.empty()) return fail(Cause::UNAUTHORIZED, "watching needs a signed link");
  const std::string genuine = signature_of(kind, subject, expires);
  const auto seconds = parse_number<int64_t>(expires);
  if (!seconds || signature.size() != genuine.size() ||
      sodium_memcmp(signature.data(), genuine.data(), genuine.size()) != 0) {
    return fail(Cause::UNAUTHORIZED, "the link's signature is wrong");
  }
  const UnixTime time{std::chrono::seconds(*seconds)};
  if (time < ports_.unix_time()) return fail(Cause::UNAUTHORIZED, "the link has expired");
  return time;
}

}  // namespace nadcast
