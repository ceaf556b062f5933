// The disk role. A NAD is one of these in a process of its own; a storage node hosts several.
#pragma once

#include "nad_node/delivery.hpp"

namespace nadcast {

// Opens the store, and throws with the cause if it cannot.
std::unique_ptr<Role> make_disk(Ports& ports, const DiskSettings& settings,
                                Delivery::Make make_delivery);

}  // namespace nadcast
