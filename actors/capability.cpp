#include "actors/capability.hpp"

#include <fmt/core.h>

#include <charconv>

#include "actors/signature.hpp"

namespace nadcast {
namespace {

// Nothing else that the secret signs begins so.
std::string signed_text(std::string_view claims) {
  return fmt::format("nadcast capability {}", claims);
}

// Takes the last part, and its separator, off `text`.
std::string_view take_last(std::string_view& text) {
  const size_t separator = text.rfind('~');
  if (separator == std::string_view::npos) return {};
  const std::string_view last = text.substr(separator + 1);
  text = text.substr(0, separator);
  return last;
}

uint64_t number_in(std::string_view text, int base) {
  uint64_t number = 0;
  std::from_chars(text.begin(), text.end(), number, base);
  return number;
}

}  // namespace

std::string Capability::sign(std::string_view secret) const {
  const std::string claims =
      fmt::format("{}~{:016x}~{}", client, raw(title), expires.time_since_epoch().count());
  return claims + '~' + signature_of(secret, signed_text(claims));
}

Result<Capability> Capability::verify(std::string_view text, std::string_view secret,
                                      UnixTime now) {
  const std::string_view signature = take_last(text);
  if (secret.empty() || !is_signature_of(signature, secret, signed_text(text)))
    return fail(Cause::UNAUTHORIZED, "the capability is not one of this cluster's");
  const UnixTime expires{std::chrono::seconds(number_in(take_last(text), 10))};
  const TitleId title{number_in(take_last(text), 16)};
  if (expires < now) return fail(capability_expired());
  return Capability{std::string(text), title, expires};
}

std::optional<Capability> Capability::of(wire::Envelope::Reader message, const Bytes& payload,
                                         std::string_view secret, UnixTime now) {
  Result<Capability> capability = verify(payload.text(), secret, now);
  if (!capability || capability->client != std::string(message.getFrom())) return std::nullopt;
  return std::move(*capability);
}

}  // namespace nadcast
