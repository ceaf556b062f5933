#include "gateway/reports/name_order.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <memory>

namespace nadcast {

std::string folded(std::string_view text) {
  std::string plain(text);
  if (std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; })) {
    for (char& c : plain) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    return plain;
  }
  // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): they are flags.
  constexpr auto kOptions = static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT |
                                                           UTF8PROC_CASEFOLD | UTF8PROC_STRIPMARK);
  utf8proc_uint8_t* mapped = nullptr;
  const utf8proc_ssize_t size = utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                             std::ssize(text), &mapped, kOptions);
  const std::unique_ptr<void, decltype(&std::free)> owner(mapped, std::free);
  return size < 0 ? plain : std::string(mapped, mapped + size);
}

// A number becomes "0", its count of digits, and those digits.
std::string natural_key(std::string_view name) {
  constexpr std::string_view kDigits = "0123456789";
  const std::string plain = folded(name);
  std::string key;
  key.reserve(2 * name.size() + 8);
  for (size_t at = 0; at < plain.size();) {
    if (plain[at] < '0' || plain[at] > '9') {
      key += plain[at++];
      continue;
    }
    const size_t end = std::min(plain.find_first_not_of(kDigits, at), plain.size());
    const size_t first = std::min(plain.find_first_not_of('0', at), end - 1);
    key += {'0', static_cast<char>(std::min<size_t>(end - first, UINT8_MAX))};
    key.append(plain, first, end - first);
    at = end;
  }
  return key.append(1, '\0').append(name);
}

}  // namespace nadcast
