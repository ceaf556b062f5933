#include "actors/live/clients.hpp"

#include <algorithm>

namespace nadcast {

bool Clients::is_proxy(const IpAddress& address) const {
  return std::ranges::any_of(proxies_,
                             [&](const AddressRange& range) { return range.contains(address); });
}

IpAddress Clients::behind(IpAddress peer, std::string_view forwarded_for) const {
  while (is_proxy(peer) && !forwarded_for.empty()) {
    const size_t comma = forwarded_for.rfind(',');
    std::string last(forwarded_for.substr(comma + 1));
    std::erase(last, ' ');
    const std::optional<IpAddress> caller = IpAddress::parse(last);
    if (!caller) break;
    peer = *caller;
    forwarded_for = forwarded_for.substr(0, comma == std::string_view::npos ? 0 : comma);
  }
  return peer;
}

std::string Clients::account_of(const IpAddress& address) {
  if (address.is_loopback()) return {};
  return address.is_v4() ? address.text() : address.prefix(64).text() + "/64";
}

std::optional<Clients::Seat> Clients::take_seat(const std::string& account) {
  if (most_seats_ == 0 || account.empty()) return Seat();
  if (seats_[account] == most_seats_) return std::nullopt;
  ++seats_[account];
  return Seat(this, [this, account](void* /*clients*/) {
    if (--seats_[account] == 0) seats_.erase(account);
  });
}

}  // namespace nadcast
