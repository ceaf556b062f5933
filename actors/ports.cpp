#include "actors/ports.hpp"

#include <fmt/core.h>

namespace nadcast {

bool Ports::send(const std::string& to, Message& message, Bytes payload) {
  message->setVersion(wire::PROTOCOL_VERSION);
  message->setFrom(name());
  message->setTo(to);
  return transmit(to, message->which(), {encode(message.builder()), std::move(payload)});
}

void deliver(Role& role, Ports& ports, const Packet& packet) {
  try {
    capnp::FlatArrayMessageReader reader(as_words(packet.envelope));
    const auto envelope = reader.getRoot<wire::Envelope>();
    if (envelope.getVersion() != wire::PROTOCOL_VERSION) {
      ports.log(fmt::format("dropped a message of protocol version {}; this is version {}",
                            envelope.getVersion(), wire::PROTOCOL_VERSION));
      return;
    }
    // Validation is lazy, so any getter that the role calls can throw too.
    role.on_message(envelope, packet.payload);
  } catch (const kj::Exception& error) {
    ports.log(fmt::format("dropped a malformed message: {}", error.getDescription().cStr()));
  }
}

}  // namespace nadcast
