// Who the clients of an HTTP server are, and how many connections each of them has.
#pragma once

#include <memory>
#include <unordered_map>
#include <vector>

#include "config/ip_address.hpp"

namespace nadcast {

class Clients {
 public:
  // One of a client's connections, until it is let go of. It must not outlive this.
  using Seat = std::shared_ptr<void>;

  // 0 is no limit.
  Clients(std::vector<AddressRange> proxies, size_t most_seats)
      : proxies_(std::move(proxies)), most_seats_(most_seats) {}

  bool is_proxy(const IpAddress& address) const;

  // Each proxy adds the address that it was called from. Those before the last that is no proxy of
  // ours may be made up.
  IpAddress behind(IpAddress peer, std::string_view forwarded_for) const;

  // Empty for loopback. With IPv6, one subscriber has a whole /64.
  static std::string account_of(const IpAddress& address);

  // Nothing if the client has all that it may have.
  std::optional<Seat> take_seat(const std::string& account);

 private:
  std::vector<AddressRange> proxies_;
  size_t most_seats_;
  std::unordered_map<std::string, size_t> seats_;
};

}  // namespace nadcast
