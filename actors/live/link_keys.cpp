#include "actors/live/link_keys.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <sodium.h>

namespace nadcast {
namespace {

LinkKeys::Key derive(std::string_view secret, std::string_view purpose) {
  const auto bytes_of = [](std::string_view text) {
    return reinterpret_cast<const uint8_t*>(text.data());
  };
  crypto_auth_hmacsha256_state state;
  LinkKeys::Key key{};
  crypto_auth_hmacsha256_init(&state, bytes_of(secret), secret.size());
  crypto_auth_hmacsha256_update(&state, bytes_of(purpose), purpose.size());
  crypto_auth_hmacsha256_final(&state, key.data());
  return key;
}

// With the port, because one user's clusters share their token and their nodes' names.
LinkKeys::Key derive_for(std::string_view secret, std::string_view use,
                         const NodeConfig& listener) {
  return derive(secret, fmt::format("nadcast {} {} {}", use, listener.control.port, listener.name));
}

std::string hex_of(const LinkKeys::Key& key) {
  return fmt::format("{:02x}", fmt::join(key, ""));
}

LinkKeys::Pair pair_from(const LinkKeys::Key& seed) {
  LinkKeys::Pair pair;
  crypto_box_seed_keypair(pair.public_key.data(), pair.secret_key.data(), seed.data());
  return pair;
}

bool is_loopback(const std::string& host) {
  if (in_addr address{}; ::inet_pton(AF_INET, host.c_str(), &address) == 1)
    return ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
  in6_addr address{};
  return ::inet_pton(AF_INET6, host.c_str(), &address) == 1 && IN6_IS_ADDR_LOOPBACK(&address);
}

}  // namespace

std::string secret_from_token(std::string_view token) {
  return hex_of(derive(token, "nadcast secret"));
}

bool links_are_encrypted(const Config& config, const NodeConfig& listener) {
  return !config.trusted_network && !is_loopback(listener.control.host);
}

std::string loan_socket_of(std::string_view secret, const NodeConfig& borrower) {
  return "nadcast-" + hex_of(derive_for(secret, "loans " + borrower.control.host, borrower));
}

LinkKeys::LinkKeys(std::string_view secret, const NodeConfig& listener)
    : password(hex_of(derive_for(secret, "password", listener))),
      server(pair_from(derive_for(secret, "server", listener))),
      client(pair_from(derive_for(secret, "client", listener))) {}

}  // namespace nadcast
