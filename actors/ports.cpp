#include "actors/ports.hpp"

#include <fmt/core.h>

#include "actors/calls.hpp"
#include "actors/capability.hpp"
#include "messages/validation.hpp"

namespace nadcast {
namespace {

bool is_acceptable(const Role& role, Ports& ports, const Packet& packet) try {
  capnp::FlatArrayMessageReader reader(as_words(packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.getVersion() != wire::PROTOCOL_VERSION) {
    ports.warn(fmt::format("dropped a message of protocol version {}; this is version {}",
                           message.getVersion(), wire::PROTOCOL_VERSION));
    return false;
  }
  // A later release may have more types.
  if (message.which() >= message_type_names().size()) return false;
  validate(message);
  role.check(message);
  return true;
} catch (const kj::Exception& error) {
  ports.warn(fmt::format("dropped a malformed message: {}", error.getDescription().cStr()));
  return false;
}

}  // namespace

bool Ports::send(const std::string& to, Message& message, Bytes payload) {
  if (filter) filter->on_send(message, payload);
  message->setVersion(wire::PROTOCOL_VERSION);
  message->setFrom(name());
  message->setTo(to);
  Bytes envelope = encode(message.builder());
  traffic_.count(message->which(), envelope.size(), payload.size());
  if (!tracer.is_on())
    return transmit(to, message->which(), {std::move(envelope), std::move(payload)});
  const Packet packet{std::move(envelope), std::move(payload)};
  tracer.on_message(TraceKind::kSent, name(), message->which(), packet.envelope,
                    packet.payload.size());
  const bool is_sent = transmit(to, message->which(), packet);
  if (!is_sent) trace_loss(tracer, name(), packet, "its receiver cannot be reached");
  return is_sent;
}

UnixTime Ports::unix_time() const {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

void Ports::write_traffic(wire::Traffic::Builder report) const {
  report.setActor(name());
  report.setProcessId(process_id());
  report.setCpuUs(process_cpu_time().count());
  traffic_.write_as_sent(report);
}

void deliver(Role& role, Ports& ports, const Packet& packet) {
  if (is_acceptable(role, ports, packet)) deliver_own(role, ports, packet);
}

void deliver_own(Role& role, Ports& ports, const Packet& packet) {
  // A handler may read a field any number of times, and each counts against the limit.
  capnp::FlatArrayMessageReader reader(as_words(packet.envelope),
                                       {.traversalLimitInWords = UINT64_MAX});
  const auto message = reader.getRoot<wire::Envelope>();
  ports.received.count(message.which(), packet.envelope.size(), packet.payload.size());
  if (ports.tracer.is_on()) {
    ports.tracer.on_message(TraceKind::kReceived, ports.name(), message.which(), packet.envelope,
                            packet.payload.size());
  }
  if (message.isGetTraffic() && !is_from_direct_client(message)) {
    Message answer;
    ports.write_traffic(answer->initTraffic());
    role.write_traffic(answer->getTraffic());
    return Caller::of(message).answer(ports, answer);
  }
  role.on_message(
      message, ports.filter ? ports.filter->payload_of(message, packet.payload) : packet.payload);
}

}  // namespace nadcast
