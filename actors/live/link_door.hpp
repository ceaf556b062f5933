// Who gets onto a link: ZeroMQ's handshake, with PLAIN or CURVE, and a ZAP handler (ZeroMQ RFC 27).
#pragma once

#include <zmq.hpp>

#include "actors/live/event_loop.hpp"
#include "actors/live/link_keys.hpp"
#include "config/config.hpp"

namespace nadcast {

using OnRefusal = std::function<void(const std::string& why)>;

// Has a socket prove, when it connects to `listener`, that it knows the secret.
void present_keys(zmq::socket_t& socket, const Config& config, const NodeConfig& listener,
                  std::string_view secret);

// Gives each message of a socket to `on_frames`, on the loop.
class FrameReader {
 public:
  using Frames = std::vector<zmq::message_t>;

  FrameReader(EventLoop& loop, zmq::socket_t& socket, std::function<void(Frames)> on_frames);

 private:
  void read();

  zmq::socket_t& socket_;
  std::function<void(Frames)> on_frames_;
  ReadWatch watch_;
};

// Tells of a socket's handshakes that fail with one of `events`. Make it before the socket binds or
// connects, and destroy it before the socket.
class HandshakeWatch {
 public:
  HandshakeWatch(EventLoop& loop, zmq::context_t& context, zmq::socket_t& socket, int events,
                 OnRefusal on_refusal);
  ~HandshakeWatch();

 private:
  zmq::socket_t& watched_;
  zmq::socket_t events_;
  FrameReader reader_;
};

// Admits to `inbox`, which must not be bound yet, only those who know the secret. One to a context.
class Door {
 public:
  Door(EventLoop& loop, zmq::context_t& context, zmq::socket_t& inbox, const Config& config,
       const NodeConfig& self, std::string_view secret, const OnRefusal& on_refusal);

 private:
  void answer(FrameReader::Frames request);

  std::string credential_;  // The password, or the callers' public key.
  OnRefusal on_refusal_;
  zmq::socket_t handler_;
  FrameReader requests_;
  HandshakeWatch handshakes_;
};

}  // namespace nadcast
