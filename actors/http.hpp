// The HTTP port: one request and its response, as a role sees them.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

// Bytes that are pulled piece by piece, so that a slow reader holds back the writer.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // One read at a time. An empty piece is the end; an error means that the source was cut off.
  virtual void read(std::function<void(Result<Bytes>)> on_piece) = 0;
};

class ByteSink {
 public:
  virtual ~ByteSink() = default;

  // One write at a time. `on_written` runs later, and gets false if the reader is gone.
  virtual void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) = 0;
  virtual void close() = 0;
};

// Names are in lower case in a request.
using HttpHeaders = std::map<std::string, std::string, std::less<>>;

struct HttpRequest {
  std::string method;
  std::string target;
  HttpHeaders headers;
  std::optional<uint64_t> body_size;
  std::string client;   // Its address, where the host knows one.
  std::string account;  // What the limits on one client count it under. Empty if it has none.
  bool came_by_tls = false;

  std::string_view header(std::string_view name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? std::string_view() : found->second;
  }

  // FFmpeg reads nothing once it has begun to send a body, and leaves as soon as it has sent it.
  // All that it notices of a refusal is a connection that breaks.
  bool ignores_response() const {
    return (method == "PUT" || method == "POST") && header("user-agent").starts_with("Lavf");
  }
};

struct HttpResponseHead {
  unsigned status = 200;
  HttpHeaders headers;
  uint64_t body_size = 0;
};

// How a client of the lab takes a response.
struct Reception {
  enum class End {
    kWhole,
    kReset,   // It breaks the connection as the response begins.
    kVanish,  // It reads nothing, and leaves the connection open.
  };

  double bytes_per_second = 0;  // 0 is as fast as they come.
  End end = End::kWhole;
};

// read() gives the request's body. Letting go of an exchange before the whole response has been
// written cuts the connection, which is how a client learns of a failure in mid-body.
class HttpExchange : public ByteSource {
 public:
  virtual const HttpRequest& request() const = 0;

  // The head goes out with the first write.
  virtual void begin(HttpResponseHead head) = 0;

  // One write at a time. `on_written` gets false if the client is gone. For HEAD, the first write
  // sends the head alone and ends the response.
  virtual void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) = 0;

  // Tells of a client that leaves while it waits for the response.
  virtual void on_hang_up(Task task) = 0;
};

using Exchange = std::shared_ptr<HttpExchange>;

}  // namespace nadcast
