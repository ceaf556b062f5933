// The seam between roles and hosts. A role takes messages and timers, and acts only through its
// ports; a host gives it real ones or simulated ones. All callbacks run on the role's actor.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "actors/clock.hpp"
#include "actors/device.hpp"
#include "actors/http.hpp"
#include "actors/trace/tracer.hpp"
#include "actors/traffic.hpp"
#include "config/settings.hpp"

namespace nadcast {

// A message on its way.
struct Packet {
  Bytes envelope;
  Bytes payload;

  size_t size() const { return envelope.size() + payload.size(); }
  // Of one that this process has made itself.
  wire::Envelope::Which type() const {
    return capnp::FlatArrayMessageReader(as_words(envelope)).getRoot<wire::Envelope>().which();
  }
};

// Enters in the trace that a message, which must be well formed, was lost at `actor`.
inline void trace_loss(Tracer& tracer, std::string_view actor, const Packet& packet,
                       const char* why) {
  if (!tracer.is_on()) return;
  tracer.on_message(TraceKind::kDropped, actor, packet.type(), packet.envelope,
                    packet.payload.size(), why);
}

// A synthetic upload is no media, but ingest's own output: the lab's titles of random bytes.
enum class IngestMode { kAuto, kCopy, kTranscode, kSynthetic };

struct IngestOptions {
  // A file of subtitles. These come first in the upload, one after the other.
  struct Sidecar {
    uint32_t bytes = 0;
    std::string label;  // Such as "en" or "pt-BR.forced".
  };

  IngestMode mode = IngestMode::kAuto;
  bool is_live = false;
  std::vector<Sidecar> sidecars;
  std::optional<uint64_t> size;  // Of the upload, if that is known.

  // A wire::IngestBrief. With a height, the upload is that title's level 1, and is to become a
  // rendition. Without, it is a broadcast that continues the title.
  Bytes brief;
  uint32_t height = 0;

  uint32_t programme = 0;  // Of a transport stream, by its number. 0 leaves the choice to ingest.

  bool is_spooled() const { return !is_live && height == 0; }
};

inline Error upload_too_large() {
  return {Cause::TOO_LARGE, "the upload is larger than max_upload_mb allows"};
}

using UnixTime = std::chrono::sys_seconds;

// Lets the wiring change a role's messages on their way in and out.
class MessageFilter {
 public:
  virtual ~MessageFilter() = default;
  virtual void on_send(Message& message, Bytes& payload) = 0;
  virtual Bytes payload_of(wire::Envelope::Reader message, const Bytes& payload) = 0;
};

class Ports {
 public:
  explicit Ports(Tracer& hosts_tracer) : tracer(hosts_tracer) {}
  virtual ~Ports() = default;

  // The actor's name, which is its address.
  virtual const std::string& name() const = 0;
  virtual uint32_t process_id() const = 0;
  virtual Duration process_cpu_time() const = 0;
  // The share of its host's memory that a role may fill with video. 0 if there is no limit.
  virtual uint64_t memory_for_video() const { return 0; }
  virtual Clock& clock() = 0;
  virtual void log(const std::string& line, LogLevel level) = 0;
  void log(const std::string& line) { log(line, LogLevel::kInfo); }
  void warn(const std::string& line) { log(line, LogLevel::kWarning); }

  // Adds the TraceEvent that `make` returns to the trace, if one is being taken.
  template <class Make>
  void trace(TraceKind kind, const Make& make) {
    if (tracer.is_on()) tracer.note(kind, name(), make);
  }

  // Only for what users are told, such as when a link expires. Rounds do not depend on it.
  virtual UnixTime unix_time() const;

  // Never 0, which stands for "none" in messages.
  virtual uint64_t random_id() = 0;

  // Never blocks. False means that the message was dropped; true does not mean that it will arrive.
  bool send(const std::string& to, Message& message, Bytes payload = {});

  // Memory for a shard that will be sent. A host may have some that it can send without a copy.
  virtual Buffer shard_buffer(size_t size) { return Buffer(size); }

  // From now on, these are the nodes that messages can be sent to.
  virtual void use_topology(const std::shared_ptr<const Topology>& /*topology*/) {}

  // Only for a direct client, which has no map: from now on, the actor is reached at this URL.
  virtual void reach_at(const std::string& /*actor*/, const std::string& /*url*/) {}

  // Runs `job` away from the actor, where it may block, and then `done` on the actor. Jobs run one
  // at a time and must own what they use, as they can outlive the role. One that throws fails it.
  virtual void run_blocking(Task job, Task done) = 0;

  // The device of the disk that this actor is. Throws with the cause.
  virtual std::shared_ptr<Device> open_device() = 0;

  // Parses `upload` in isolation, giving a stream of wire::IngestEvent. Letting go of
  // the result stops the work.
  virtual Result<std::shared_ptr<ByteSource>> ingest(std::shared_ptr<ByteSource> upload,
                                                     const IngestOptions& options) = 0;

  // Sends the fragmented MP4 that is written to the result as MPEG-TS, at its own pace, from
  // `delay` after now. Letting go of the result stops it.
  virtual Result<std::unique_ptr<ByteSink>> multicast(const Endpoint& group, Duration delay) = 0;

  Time now() { return clock().now(); }

  // All that this actor has sent.
  const TrafficCounts& traffic() const { return traffic_; }
  void write_traffic(wire::Traffic::Builder report) const;

  Tracer& tracer;
  std::shared_ptr<MessageFilter> filter;
  TrafficCounts received;

 protected:
  virtual bool transmit(const std::string& to, wire::Envelope::Which type, Packet packet) = 0;

 private:
  TrafficCounts traffic_;
};

// Thrown by a file manager that has heard of its successor.
struct Fenced : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A role that throws has failed: the host discards it and starts another.
class Role {
 public:
  virtual ~Role() = default;
  // Throws kj::Exception if a value makes no sense. The message is then dropped whole.
  virtual void check(wire::Envelope::Reader /*message*/) const {}
  virtual void on_message(wire::Envelope::Reader message, const Bytes& payload) = 0;
  virtual void on_http(const Exchange& /*exchange*/) {}

  // Adds what only the role can count to its ports' counts.
  virtual void write_traffic(wire::Traffic::Builder /*report*/) const {}
};

// Decodes a packet for its role, or answers it if it asks for the ports' own counts. One that is
// malformed, or of another version, is logged and dropped.
void deliver(Role& role, Ports& ports, const Packet& packet);
// The same without the checks, for a packet that this process has made itself.
void deliver_own(Role& role, Ports& ports, const Packet& packet);

using RoleFactory = std::function<std::unique_ptr<Role>(Ports&)>;

}  // namespace nadcast
