#include "actors/ports.hpp"

#include <capnp/schema.h>
#include <fmt/core.h>

#include "actors/calls.hpp"
#include "messages/validation.hpp"

namespace nadcast {
namespace {

bool is_acceptable(const Role& role, Ports& ports, const Packet& packet) try {
  capnp::FlatArrayMessageReader reader(as_words(packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.getVersion() != wire::PROTOCOL_VERSION) {
    ports.log(fmt::format("dropped a message of protocol version {}; this is version {}",
                          message.getVersion(), wire::PROTOCOL_VERSION));
    return false;
  }
  // A later release may have more types.
  static const size_t kTypes = capnp::Schema::from<wire::Envelope>().getUnionFields().size();
  if (message.which() >= kTypes) return false;
  validate(message);
  role.check(message);
  return true;
} catch (const kj::Exception& error) {
  ports.log(fmt::format("dropped a malformed message: {}", error.getDescription().cStr()));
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
  if (is_acceptable(role, ports, packet)) deliver_own(role, ports, packet);
}

void deliver_own(Role& role, Ports& ports, const Packet& packet) {
  // A handler may read a field any number of times, and each counts against the limit.
  capnp::FlatArrayMessageReader reader(as_words(packet.envelope),
                                       {.traversalLimitInWords = UINT64_MAX});
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.isGetTraffic()) {
    Message answer;
    ports.write_traffic(answer->initTraffic());
    role.write_traffic(answer->getTraffic());
    return Caller::of(message).answer(ports, answer);
  }
  role.on_message(
      message, ports.filter ? ports.filter->payload_of(message, packet.payload) : packet.payload);
}

}  // namespace nadcast
