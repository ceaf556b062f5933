// What a node's process is given by whoever starts it.
#pragma once

namespace nadcast {

inline constexpr const char* kTokenVariable = "NADCAST_TOKEN";
inline constexpr const char* kSecretVariable = "NADCAST_SECRET";

// Set by `up` for a node, whose listening sockets are then open already, as these descriptors.
inline constexpr const char* kInheritedSocketsVariable = "NADCAST_INHERITED_SOCKETS";
inline constexpr int kInheritedControlSocket = 3;
inline constexpr int kInheritedHttpSocket = 4;

}  // namespace nadcast
