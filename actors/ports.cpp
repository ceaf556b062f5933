#include "actors/ports.hpp"

#include <fmt/core.h>

#include "actors/calls.hpp"

namespace nadcast {

bool Ports::send(const std::string& to, Message& message, Bytes payload) {
  message->setVersion(wire::PROTOCOL_VERSION);
  message->setFrom(name());
  message->setTo(to);
  Bytes envelope = encode(message.builder());
  traffic_.count(message->which(), envelope.size(), payload.size());
  return transmit(to, message->which(), {std::move(envelope), std::move(payload)});
}

UnixTime Ports::unix_time() const {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

void Ports::write_traffic(wire::Traffic::Builder report) const {
  report.setActor(name());
  report.setProcessId(process_id());
  report.setCpuUs(process_cpu_time().count());
  traffic_.write_to(report);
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
    if (envelope.isGetTraffic()) {
      Message answer;
      ports.write_traffic(answer->initTraffic());
      role.write_traffic(answer->getTraffic());
      return Caller::of(envelope).answer(ports, answer);
    }
    // Validation is lazy, so any getter that the role calls can throw too.
    role.on_message(envelope, packet.payload);
  } catch (const kj::Exception& error) {
    ports.log(fmt::format("dropped a malformed message: {}", error.getDescription().cStr()));
  }
}

}  // namespace nadcast
