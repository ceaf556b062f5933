// A fault on its way from a gateway to a node's host.
#pragma once

#include "actors/faults/fault.hpp"

namespace nadcast {

// No actor has a dot in its name.
inline constexpr std::string_view kHostSuffix = ".host";
inline std::string host_of(const NodeConfig& node) {
  return node.name + std::string(kHostSuffix);
}

void write_fault(wire::Fault::Builder message, uint64_t id, const Fault& fault);

// Refuses what parse_fault() would.
Result<Fault> read_fault(wire::Fault::Reader message, const Topology& topology);

Error faults_are_off();

}  // namespace nadcast
