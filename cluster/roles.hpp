// The wiring: from a configuration to the roles that it names, for either host.
#pragma once

#include "actors/ports.hpp"
#include "config/config.hpp"
#include "http/invitation.hpp"

namespace nadcast {

// Refuses, with the reason, a cluster that could not store a title.
Result<> check_cluster(const Config& config);

// `config` and the factory must outlive the roles.
RoleFactory role_factory(const Config& config, std::string token, std::string secret);

// Fails if the invitation has settings that make no sense.
Result<RoleFactory> direct_client_factory(const Invitation& invitation);

}  // namespace nadcast
