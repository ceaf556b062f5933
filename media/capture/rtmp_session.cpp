#include "media/capture/rtmp_session.hpp"

#include <array>
#include <utility>

namespace nadcast {
namespace {

enum MessageType : uint8_t {
  kSetChunkSize = 1,
  kAbort = 2,
  kAcknowledgement = 3,
  kWindowSize = 5,
  kPeerBandwidth = 6,
  kAudio = 8,
  kVideo = 9,
  kCommand = 20,
};

constexpr uint8_t kVersion = 3;
constexpr size_t kHandshakeBytes = 1536;
constexpr uint32_t kLongTime = 0xff'ffff;
constexpr size_t kMostChunkStreams = 64;
constexpr size_t kMostPendingBytes = 32 << 20;
constexpr uint32_t kOwnWindow = 5'000'000;
constexpr size_t kOwnChunkSize = 128;
constexpr double kOnlyStream = 1;

void put_24_bits(ByteBuffer& bytes, size_t value) {
  bytes.push_back(static_cast<uint8_t>(value >> 16));
  mp4::put(bytes, static_cast<uint16_t>(value));
}

std::string without_query(const std::string& name) {
  return name.substr(0, name.find('?'));
}

}  // namespace

RtmpSession::Publication RtmpSession::await_publication() {
  shake_hands();
  Publication publication;
  while (true) {
    const Message message = read_message();
    if (message.type != kCommand) continue;
    std::vector<amf::Value> command = amf::read(message.body);
    command.resize(4);  // Its name, its number, an object and the first argument.
    if (command[0].text == "play") throw MediaError("this port is only for publishing");
    if (command[0].text == "connect")
      publication.application = without_query(command[2].fields["app"]);
    if (command[0].text == "publish") {
      published_stream_ = message.stream;
      publication.key = without_query(command[3].text);
      return publication;
    }
    answer(command);
  }
}

void RtmpSession::accept() {
  most_pending_bytes_ = kMostPendingBytes;
  // It announces no tracks, as only their first frames tell which there are.
  flv_ = {'F', 'L', 'V', 1, 0, 0, 0, 0, 9, 0, 0, 0, 0};
  send_status("status", "NetStream.Publish.Start", "recording");
}

void RtmpSession::refuse(const std::string& reason) {
  send_status("error", "NetStream.Publish.BadName", reason);
}

size_t RtmpSession::read_flv(std::span<uint8_t> room) {
  while (flv_taken_ == flv_.size()) {
    const Message message = read_message();
    if (message.type == kCommand) {
      const std::vector<amf::Value> command = amf::read(message.body);
      if (!command.empty() && command[0].text == "deleteStream") return 0;
    }
    if ((message.type != kAudio && message.type != kVideo) || message.body.empty()) continue;
    flv_ = {message.type};
    flv_taken_ = 0;
    put_24_bits(flv_, message.body.size());
    put_24_bits(flv_, message.time_ms);
    flv_.push_back(static_cast<uint8_t>(message.time_ms >> 24));
    put_24_bits(flv_, 0);
    mp4::append(flv_, message.body);
    mp4::put(flv_, static_cast<uint32_t>(flv_.size()));
  }
  const size_t count = std::min(room.size(), flv_.size() - flv_taken_);
  std::copy_n(&flv_[std::exchange(flv_taken_, flv_taken_ + count)], count, room.begin());
  return count;
}

// Section 5.2. Zeros in place of a version say that there is no digest to check.
void RtmpSession::shake_hands() {
  if (read_number(1) != kVersion) throw MediaError("it does not speak RTMP");
  ByteBuffer theirs(kHandshakeBytes);
  read(theirs);
  ByteBuffer answer(1 + kHandshakeBytes);
  answer[0] = kVersion;
  mp4::append(answer, theirs);
  link_.write(answer);
  read(theirs);
}

// Section 5.3.1. Gives the message that the chunk completes, if any.
std::optional<RtmpSession::Message> RtmpSession::read_chunk() {
  const uint32_t first = read_number(1);
  const uint32_t format = first >> 6;
  uint32_t id = first & 0x3f;
  if (id < 2) {
    const uint32_t low = read_number(1);
    id = 64 + low + (id == 1 ? 256 * read_number(1) : 0);
  }
  ChunkStream& chunks = chunk_streams_[id];
  Message& message = chunks.message;
  if (chunk_streams_.size() > kMostChunkStreams || (format < 3 && !message.body.empty()))
    throw MediaError("its RTMP chunks are malformed");
  if (format < 3) {
    chunks.step_ms = read_number(3);
    chunks.has_long_time = chunks.step_ms == kLongTime;
  }
  if (format < 2) {
    chunks.size = read_number(3);
    message.type = static_cast<uint8_t>(read_number(1));
  }
  if (format == 0) message.stream = read_number(4);
  if (chunks.has_long_time) {
    const uint32_t long_time = read_number(4);
    if (format < 3) chunks.step_ms = long_time;
  }
  if (message.body.empty()) message.time_ms = (format == 0 ? 0 : message.time_ms) + chunks.step_ms;

  const size_t count = std::min<size_t>(chunk_size_, chunks.size - message.body.size());
  pending_bytes_ += count;
  if (pending_bytes_ > most_pending_bytes_) throw MediaError("its RTMP messages are too large");
  message.body.resize(message.body.size() + count);
  read(std::span(message.body).last(count));
  if (message.body.size() < chunks.size) return std::nullopt;
  pending_bytes_ -= chunks.size;
  return Message{message.type, message.time_ms, message.stream, std::exchange(message.body, {})};
}

// Those of section 5.4, which control the chunks, go no further.
RtmpSession::Message RtmpSession::read_message() {
  while (true) {
    std::optional<Message> message = read_chunk();
    if (received_ - acknowledged_ >= window_)
      send(kAcknowledgement, mp4::fields(acknowledged_ = received_));
    if (!message) continue;
    if (message->type != kSetChunkSize && message->type != kAbort && message->type != kWindowSize)
      return std::move(*message);
    if (message->body.size() < 4) throw MediaError("its RTMP chunks are malformed");
    const uint32_t value = mp4::word_at(message->body, 0);
    if (message->type == kSetChunkSize) chunk_size_ = std::max(value, 1U);
    if (message->type == kWindowSize) window_ = std::max<uint32_t>(value, kHandshakeBytes);
    if (message->type == kAbort && chunk_streams_.contains(value))
      pending_bytes_ -= std::exchange(chunk_streams_[value].message.body, {}).size();
  }
}

// Section 7.2.1.
void RtmpSession::answer(const std::vector<amf::Value>& command) {
  amf::Writer result;
  result.text("_result").number(command[1].number);
  if (command[0].text == "connect") {
    constexpr uint8_t kDynamicLimit = 2;
    send(kWindowSize, mp4::fields(kOwnWindow));
    send(kPeerBandwidth, mp4::fields(kOwnWindow, kDynamicLimit));
    result.object({{"fmsVer", "nadcast"}})
        .object({{"level", "status"}, {"code", "NetConnection.Connect.Success"}});
  } else {
    result.null();
    command[0].text == "createStream" ? result.number(kOnlyStream) : result.null();
  }
  if (command[1].number != 0) send(kCommand, result.bytes());
}

void RtmpSession::send_status(const char* level, const char* code, const std::string& description) {
  amf::Writer status;
  status.text("onStatus")
      .number(0)
      .null()
      .object({{"level", level}, {"code", code}, {"description", description}});
  send(kCommand, status.bytes(), published_stream_);
}

void RtmpSession::send(uint8_t type, const ByteBuffer& body, uint32_t stream) const {
  constexpr uint8_t kContinuation = 0xc0;
  const uint8_t chunk_stream = type == kCommand ? 3 : 2;
  ByteBuffer bytes{chunk_stream};
  put_24_bits(bytes, 0);
  put_24_bits(bytes, body.size());
  mp4::append(bytes, mp4::fields(type, stream));
  for (size_t at = 0; at < body.size(); ++at) {
    if (at > 0 && at % kOwnChunkSize == 0) bytes.push_back(kContinuation | chunk_stream);
    bytes.push_back(body[at]);
  }
  link_.write(bytes);
}

void RtmpSession::read(std::span<uint8_t> room) {
  while (!room.empty()) {
    const size_t count = link_.read(room);
    if (count == 0) throw MediaError("the connection has ended");
    received_ += static_cast<uint32_t>(count);
    room = room.subspan(count);
  }
}

// Most significant byte first. A stream's number is the other way round, but is only sent back.
uint32_t RtmpSession::read_number(size_t size) {
  std::array<uint8_t, 4> bytes{};
  read(std::span(bytes).last(size));
  return mp4::word_at(bytes, 0);
}

}  // namespace nadcast
