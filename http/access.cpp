#include "http/access.hpp"

#include <fmt/format.h>
#include <sodium.h>

#include "http/url.hpp"

namespace nadcast {
namespace {

// A proxy may take in the whole body before the network node sees the request.
constexpr Duration kGrantLife = 24h;
constexpr Duration kClockTolerance = 60s;

const uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const uint8_t*>(text.data());
}

}  // namespace

Access::Access(const std::string& token) : key_(digest_of(token)) {}

Result<> Access::check(const HttpRequest& request) const {
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view header = request.header("authorization");
  if (header.size() <= kScheme.size() ||
      !equals_ignoring_case(header.substr(0, kScheme.size()), kScheme)) {
    return fail(Cause::UNAUTHORIZED, "this needs the cluster's token");
  }
  if (crypto_verify_32(digest_of(header.substr(kScheme.size())).data(), key_.data()) != 0) {
    return fail(Cause::UNAUTHORIZED, "the token is not this cluster's");
  }
  return {};
}

std::string Access::grant_put(const std::string& name, ClusterTime now) const {
  return fmt::format("{}.{}", microseconds(now),
                     sign(fmt::format("put {} {}", microseconds(now), name)));
}

std::string Access::sign(std::string_view text) const {
  Digest signature{};
  crypto_auth(signature.data(), bytes_of(text), text.size(), key_.data());
  return fmt::format("{:02x}", fmt::join(signature, ""));
}

bool Access::has_signed(std::string_view text, std::string_view signature) const {
  return crypto_verify_32(digest_of(signature).data(), digest_of(sign(text)).data()) == 0;
}

Result<> Access::check_put(const HttpRequest& request, std::string_view grant,
                           const std::string& name, ClusterTime now) const {
  const std::optional<ClusterTime> issued = issue_time(grant, name);
  if (issued && *issued >= now - kGrantLife && *issued <= now + kClockTolerance) return {};
  Result<> by_token = check(request);
  if (by_token || grant.empty()) return by_token;
  return fail(Cause::UNAUTHORIZED,
              issued ? "this upload URL is over a day old, or the cluster has restarted since; "
                       "begin again at the gateway"
                     : "this upload URL was not made for this name, or not with the token that "
                       "this network node has");
}

std::optional<ClusterTime> Access::issue_time(std::string_view grant,
                                              const std::string& name) const {
  const auto issued = parse_number<int64_t>(grant.substr(0, grant.find('.')));
  if (!issued) return std::nullopt;
  const std::string genuine = grant_put(name, cluster_time(*issued));
  if (crypto_verify_32(digest_of(grant).data(), digest_of(genuine).data()) != 0)
    return std::nullopt;
  return cluster_time(*issued);
}

Access::Digest Access::digest_of(std::string_view text) {
  Digest digest{};
  crypto_generichash(digest.data(), digest.size(), bytes_of(text), text.size(), nullptr, 0);
  return digest;
}

}  // namespace nadcast
