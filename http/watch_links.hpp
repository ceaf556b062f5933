// With "signed_links": who may watch. A link is permission to begin one title until a time; the
// gateway trades it for a pass, which the URLs at the network nodes carry.
#pragma once

#include "actors/ports.hpp"
#include "http/url.hpp"

namespace nadcast {

class WatchLinks {
 public:
  WatchLinks(const Ports& ports, std::string token) : ports_(ports), token_(std::move(token)) {}

  // The query of a link. docs/security.md tells how to make one without asking.
  std::string sign(const std::string& name, UnixTime expires) const;

  // Gives the time at which the link expires.
  Result<UnixTime> check_link(const std::string& name, const Target& target) const;

  // One part of a path, which begins with the title.
  std::string issue_pass(const std::string& title, UnixTime expires) const;

  // Gives the title.
  Result<std::string> check_pass(const std::string& pass) const;

 private:
  Result<UnixTime> check(std::string_view kind, std::string_view subject, std::string_view expires,
                         std::string_view signature) const;

  const Ports& ports_;
  std::string token_;
};

}  // namespace nadcast
