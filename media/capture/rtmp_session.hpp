// The server's side of one RTMP connection on which an encoder publishes (Adobe, "RTMP
// Specification 1.0"). libavformat's own server takes any stream key, and does not tell which.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "media/capture/amf.hpp"

namespace nadcast {

// Each member throws MediaError if the peer breaks the protocol or leaves too early.
class RtmpSession {
 public:
  struct Link {
    std::function<size_t(std::span<uint8_t>)> read;  // Gives 0 at the end.
    std::function<void(std::span<const uint8_t>)> write;
  };

  // As in rtmp://HOST/APPLICATION/KEY.
  struct Publication {
    std::string application;
    std::string key;
  };

  explicit RtmpSession(Link link) : link_(std::move(link)) {}

  // Then one of the next two is to be called.
  Publication await_publication();
  void accept();
  void refuse(const std::string& reason);

  // What it publishes, as a file of FLV. Gives 0 at the end.
  size_t read_flv(std::span<uint8_t> room);

 private:
  struct Message {
    uint8_t type = 0;
    uint32_t time_ms = 0;
    uint32_t stream = 0;
    ByteBuffer body;
  };

  // A chunk's header leaves out what is as in the last of its chunk stream.
  struct ChunkStream {
    Message message;
    uint32_t size = 0;
    uint32_t step_ms = 0;
    bool has_long_time = false;
  };

  void shake_hands();
  std::optional<Message> read_chunk();
  Message read_message();
  void answer(const std::vector<amf::Value>& command);
  void send_status(const char* level, const char* code, const std::string& description);
  void send(uint8_t type, const ByteBuffer& body, uint32_t stream = 0) const;
  void read(std::span<uint8_t> room);
  uint32_t read_number(size_t size);

  Link link_;
  std::map<uint32_t, ChunkStream> chunk_streams_;
  uint32_t chunk_size_ = 128;
  size_t most_pending_bytes_ = 64 << 10;  // Until it is accepted.
  size_t pending_bytes_ = 0;
  uint32_t received_ = 0;
  uint32_t acknowledged_ = 0;
  uint32_t window_ = UINT32_MAX;
  uint32_t published_stream_ = 0;
  ByteBuffer flv_;
  size_t flv_taken_ = 0;
};

}  // namespace nadcast
