// Where direct clients reach a node's disks or its file manager. It lets in those who have a
// capability, each under that capability's name. What they may ask for is the roles' business.
#pragma once

#include <unordered_map>

#include "actors/live/packet_socket.hpp"

namespace nadcast {

class ClientDoor {
 public:
  using OnPacket = std::function<void(std::string_view to, Packet packet)>;

  ClientDoor(EventLoop& loop, FileDescriptor listener, size_t most_connections, std::string secret,
             OnPacket on_packet);

  // False if the client is not connected, or too much is waiting for it.
  bool send(const std::string& to, Packet packet);

 private:
  struct Guest {
    std::shared_ptr<PacketSocket> socket;
    UnixTime expires;
  };

  Result<PacketSocket::Hooks> let_in(std::string_view text,
                                     const std::shared_ptr<PacketSocket>& socket);
  void pass_on(const std::string& client, Packet packet);
  void look_round();

  EventLoop& loop_;
  std::string secret_;
  OnPacket on_packet_;
  std::unordered_map<std::string, Guest> guests_;
  bool will_look_ = false;
  bool is_crowded_ = false;
};

}  // namespace nadcast
