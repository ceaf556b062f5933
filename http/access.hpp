// Who may change things: whoever has the token.
#pragma once

#include <array>

#include "actors/cluster_clock.hpp"
#include "actors/http.hpp"

namespace nadcast {

class Access {
 public:
  explicit Access(const std::string& token);

  Result<> check(const HttpRequest& request) const;

  // Clients drop Authorization when redirected to another port, so the gateway puts a grant in the
  // redirect: permission to store one name, for a day.
  std::string grant_put(const std::string& name, ClusterTime now) const;
  // For a put at a network node: the grant, or else the token.
  Result<> check_put(const HttpRequest& request, std::string_view grant, const std::string& name,
                     ClusterTime now) const;
  // When a gateway issued it for this name. Absent if none did.
  std::optional<ClusterTime> issue_time(std::string_view grant, const std::string& name) const;

  // Shows that the sender of this text has the token too, without giving the token away.
  std::string sign(std::string_view text) const;
  bool has_signed(std::string_view text, std::string_view signature) const;

 private:
  using Digest = std::array<uint8_t, 32>;

  static Digest digest_of(std::string_view text);

  Digest key_;
};

}  // namespace nadcast
