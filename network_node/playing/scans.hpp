// The routes of fast scan, below a viewer's folder, and the scanners behind them:
//
//   scan/SPEED/master.m3u8, 0.m3u8, 0/init.mp4, 0/SEGMENT.m4s
//   frames.m3u8, frames/SEGMENT.m4s
#pragma once

#include "network_node/playing/scanner.hpp"
#include "network_node/playing/transfers.hpp"

namespace nadcast {

class Scans {
 public:
  struct Request {
    Exchange exchange;
    PlayableRef playable;
    uint64_t viewer = 0;
    Duration start{};
    std::span<const std::string> path;
  };

  Scans(ReadContext& context, Transfers& transfers)
      : context_(context), transfers_(transfers), timer_(context.ports.clock()) {}

  static bool is_route(std::span<const std::string> path) {
    return path[0] == "scan" || path[0].starts_with("frames");
  }
  void serve(const Request& request);
  void on_title_removed(TitleId title);
  size_t size() const { return scanners_.size(); }

 private:
  using Key = std::tuple<TitleId, uint64_t, int,
                         Duration>;  // The copy, the viewer, its speed and its start.

  void serve_playlist(const Request& request, int speed, bool is_master);
  void serve_segment(const Request& request, int speed, const std::string& name);
  // Null, and answered, if the node is full.
  Scanner* find_or_add(const Request& request, int speed);
  void sweep();

  ReadContext& context_;
  Transfers& transfers_;
  std::map<Key, Scanner> scanners_;
  Timer timer_;
};

}  // namespace nadcast
