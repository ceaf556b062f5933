// The HTTP responses whose bodies are on their way from the disks.
#pragma once

#include "http/content.hpp"
#include "network_node/reading/range_read.hpp"

namespace nadcast {

class Transfers {
 public:
  using WindowFor = std::function<std::shared_ptr<Window>(uint64_t bytes)>;
  // Answers a GET or HEAD, with its conditions and ranges. The head waits for the first bytes from
  // the disks, so that a title that cannot be read gets an error rather than a short body.
  // `window_for` is told how many bytes are wanted of the level, if any are. `on_sent` runs
  // as the last of those go.
  void start(const Exchange& exchange, const Content& content, const WindowFor& window_for,
             Task on_sent = nullptr);

  size_t size() const { return transfers_.size(); }

 private:
  struct Transfer {
    Exchange exchange;
    std::optional<HttpResponseHead> unsent_head;
    std::deque<Piece> pieces;  // Those not begun.
    std::shared_ptr<Window> window;
    Task on_sent;
    std::vector<Bytes> unsent;  // What comes before the next bytes from the disks.
    std::unique_ptr<RangeRead> read;
  };

  void pull(uint64_t id);
  void send(uint64_t id, Result<std::vector<Bytes>> parts);

  std::map<uint64_t, Transfer> transfers_;
  uint64_t last_id_ = 0;
};

}  // namespace nadcast
