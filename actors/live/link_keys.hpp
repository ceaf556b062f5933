// What a node's listener and its callers derive from the cluster's secret. docs/security.md says
// what each protects against.
#pragma once

#include <array>

#include "config/config.hpp"

namespace nadcast {

// The secret of a cluster that has been given none. The token cannot be worked out from it.
std::string secret_from_token(std::string_view token);

// Depends on the configuration alone, so that both ends agree without looking a name up.
bool links_are_encrypted(const Config& config, const NodeConfig& listener);

// Where a network node borrows shards from the disks of its machine.
std::string loan_socket_of(std::string_view secret, const NodeConfig& borrower);

// Each is a one-way function of the secret and the listener, so none tells of another.
struct LinkKeys {
  using Key = std::array<uint8_t, 32>;
  struct Pair {
    Key public_key{};
    Key secret_key{};
  };

  LinkKeys(std::string_view secret, const NodeConfig& listener);

  std::string password;  // Sent in the clear, where links are not encrypted.
  Pair server;
  Pair client;
};

}  // namespace nadcast
