// The HTTP responses whose bodies are on their way from the disks.
#pragma once

#include "gateway/network_node/range_read.hpp"

namespace nadcast {

// Some bytes from memory, followed by a range of a level.
struct Content {
  std::string_view type;
  Bytes prefix;
  ByteRange range;

  // Tells this title from another that had its name.
  std::string etag;
};

class Transfers {
 public:
  using WindowFor = std::function<std::shared_ptr<Window>(uint64_t bytes)>;
  // Answers a GET or HEAD, with or without Range. The head waits for the first bytes from the
  // disks, so that a title that cannot be read gets an error rather than a short body.
  // `window_for` is told how many bytes are wanted of the level, if any are.
  void start(const Exchange& exchange, Content content, const WindowFor& window_for);

  size_t size() const { return transfers_.size(); }

 private:
  struct Transfer {
    Exchange exchange;
    std::optional<HttpResponseHead> unsent_head;
    Bytes prefix;
    std::unique_ptr<RangeRead> read;
  };

  void pull(uint64_t id);
  void send(uint64_t id, Result<std::vector<Bytes>> parts);

  std::map<uint64_t, Transfer> transfers_;
  uint64_t last_id_ = 0;
};

}  // namespace nadcast
