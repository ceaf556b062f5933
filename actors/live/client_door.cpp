#include "actors/live/client_door.hpp"

#include "actors/capability.hpp"
#include "messages/validation.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxQueuedForOne = 32 * kMiB;
// Once this much waits in all, clients who keep up are served, and the rest get nothing more.
constexpr size_t kMaxQueuedInAll = 256 * kMiB;
constexpr Duration kLookEvery = 250ms;

UnixTime unix_now() {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

}  // namespace

ClientDoor::ClientDoor(EventLoop& loop, FileDescriptor listener, size_t most_connections,
                       std::string secret, OnPacket on_packet)
    : loop_(loop), secret_(std::move(secret)), on_packet_(std::move(on_packet)) {
  accept_clients(loop, std::move(listener), most_connections,
                 std::bind_front(&ClientDoor::let_in, this));
}

bool ClientDoor::send(const std::string& to, Packet packet) {
  const auto guest = guests_.find(to);
  if (guest == guests_.end() ||
      guest->second.socket->queued_bytes() > (is_crowded_ ? 0 : kMaxQueuedForOne))
    return false;
  guest->second.socket->send(std::move(packet));
  return true;
}

Result<PacketSocket::Hooks> ClientDoor::let_in(std::string_view text,
                                               const std::shared_ptr<PacketSocket>& socket) {
  const Result<Capability> capability = Capability::verify(text, secret_, unix_now());
  if (!capability) return fail(capability.error());
  const std::string& client = capability->client;
  Guest& guest = guests_[client];
  if (guest.socket) guest.socket->close();
  guest = {socket, capability->expires};
  if (!std::exchange(will_look_, true)) loop_.after(kLookEvery, [this] { look_round(); });
  return PacketSocket::Hooks{
      .on_packet = [this, client](Packet packet) { pass_on(client, std::move(packet)); },
      .on_closed = [this, client](const std::string& /*why*/) { guests_.erase(client); }};
}

// Roles trust the sender's name. And one who sends nonsense is not to fill the log.
void ClientDoor::pass_on(const std::string& client, Packet packet) {
  std::string to;
  try {
    capnp::FlatArrayMessageReader reader(as_words(packet.envelope));
    const auto message = reader.getRoot<wire::Envelope>();
    validate(message);
    if (std::string(message.getFrom()) == client) to = message.getTo();
  } catch (const kj::Exception&) {
    to.clear();
  }
  if (!to.empty()) return on_packet_(to, std::move(packet));
  guests_.extract(client).mapped().socket->close();
}

void ClientDoor::look_round() {
  size_t queued_bytes = 0;
  std::erase_if(guests_, [&, now = unix_now()](const auto& entry) {
    const Guest& guest = entry.second;
    queued_bytes += guest.socket->queued_bytes();
    if (guest.expires < now) guest.socket->close();
    return guest.expires < now;
  });
  is_crowded_ = queued_bytes > kMaxQueuedInAll;
  will_look_ = !guests_.empty();
  if (will_look_) loop_.after(kLookEvery, [this] { look_round(); });
}

}  // namespace nadcast
