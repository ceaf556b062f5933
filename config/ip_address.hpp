// IP addresses, and ranges of them. IPv4 is held as it is mapped into IPv6.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace nadcast {

struct IpAddress {
  std::array<uint8_t, 16> bytes{};

  static std::optional<IpAddress> parse(const std::string& text);
  std::string text() const;

  bool is_v4() const;
  bool is_loopback() const;
  // With all but the first so many bits cleared.
  IpAddress prefix(unsigned bits) const;

  bool operator==(const IpAddress&) const = default;
};

struct AddressRange {
  IpAddress first;
  unsigned bits = 0;

  // ADDRESS or ADDRESS/BITS.
  static std::optional<AddressRange> parse(const std::string& text);
  bool contains(const IpAddress& address) const { return address.prefix(bits) == first; }
};

}  // namespace nadcast
