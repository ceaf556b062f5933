#include "config/ip_address.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

namespace nadcast {
namespace {

constexpr unsigned kAllBits = 128;
constexpr size_t kV4Offset = 12;
constexpr IpAddress kFirstV4{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff}};

}  // namespace

std::optional<IpAddress> IpAddress::parse(const std::string& text) {
  IpAddress address = kFirstV4;
  const bool is_valid = ::inet_pton(AF_INET, text.c_str(), &address.bytes[kV4Offset]) == 1 ||
                        ::inet_pton(AF_INET6, text.c_str(), address.bytes.data()) == 1;
  return is_valid ? std::optional(address) : std::nullopt;
}

std::string IpAddress::text() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return ::inet_ntop(is_v4() ? AF_INET : AF_INET6, &bytes[is_v4() ? kV4Offset : 0], text.data(),
                     text.size());
}

bool IpAddress::is_v4() const {
  return prefix(8 * kV4Offset) == kFirstV4;
}

bool IpAddress::is_loopback() const {
  return is_v4() ? bytes[kV4Offset] == 127
                 : prefix(kAllBits - 8) == IpAddress() && bytes.back() == 1;
}

IpAddress IpAddress::prefix(unsigned bits) const {
  IpAddress kept = *this;
  for (uint8_t& byte : kept.bytes) {
    const unsigned here = std::min(bits, 8U);
    byte &= static_cast<uint8_t>(0xff00 >> here);
    bits -= here;
  }
  return kept;
}

std::optional<AddressRange> AddressRange::parse(const std::string& text) {
  const size_t slash = text.find('/');
  const std::optional<IpAddress> address = IpAddress::parse(text.substr(0, slash));
  if (!address) return std::nullopt;
  if (slash == std::string::npos) return AddressRange{*address, kAllBits};
  const unsigned implied = text.find(':') == std::string::npos ? 8 * kV4Offset : 0;
  unsigned bits = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data() + slash + 1, end, bits);
  if (error != std::errc() || stop != end || bits > kAllBits - implied) return std::nullopt;
  return AddressRange{address->prefix(implied + bits), implied + bits};
}

}  // namespace nadcast
