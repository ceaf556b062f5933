#include "actors/signature.hpp"

#include <sodium.h>

#include <array>

namespace nadcast {

std::string signature_of(std::string_view key, std::string_view text) {
  crypto_auth_hmacsha256_state state;
  std::array<uint8_t, crypto_auth_hmacsha256_BYTES> bytes{};
  crypto_auth_hmacsha256_init(&state, reinterpret_cast<const uint8_t*>(key.data()), key.size());
  crypto_auth_hmacsha256_update(&state, reinterpret_cast<const uint8_t*>(text.data()), text.size());
  crypto_auth_hmacsha256_final(&state, bytes.data());
  std::array<char, 2 * bytes.size() + 1> hex{};
  return sodium_bin2hex(hex.data(), hex.size(), bytes.data(), bytes.size());
}

bool is_signature_of(std::string_view signature, std::string_view key, std::string_view text) {
  const std::string genuine = signature_of(key, text);
  return signature.size() == genuine.size() &&
         sodium_memcmp(signature.data(), genuine.data(), genuine.size()) == 0;
}

}  // namespace nadcast
