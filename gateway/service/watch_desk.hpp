// The routes for watching and downloading: checks the link, finds the title, and sends the client
// on to a network node.
#pragma once

#include "gateway/http/access.hpp"
#include "gateway/http/watch_links.hpp"
#include "gateway/service/replication.hpp"
#include "gateway/service/router.hpp"

namespace nadcast {

class WatchDesk {
 public:
  WatchDesk(Ports& ports, const Config& config, const std::string& token, Router& router,
            Replication& replication)
      : ports_(ports),
        config_(config),
        access_(token),
        links_(ports, token),
        router_(router),
        replication_(replication) {}

  // /watch/NAME.EXTENSION
  void serve(const Exchange& exchange, const Target& target);
  // A title's MP4, or a file.
  void download(const Exchange& exchange, const Target& target, const std::string& name);
  // For a caller who has shown the token.
  void make_link(const Exchange& exchange, const Target& target);

 private:
  struct Leave {
    const Place& place;
    std::string title;  // The part of a network node's URLs that names it.
    std::string query;  // For the network node: the choice of sound, if one was made.
  };

  void with_leave(const Exchange& exchange, const Target& target, const std::string& name,
                  std::optional<Duration> start, std::function<void(const Leave&)> go_on);
  void play(const Exchange& exchange, const Target& target, const std::string& name,
            std::string_view first_file);
  void send_to_subtitles(const Exchange& exchange, const Target& target, const std::string& name);
  const NodeConfig* home_node_of(const Place& place) const;

  Ports& ports_;
  const Config& config_;
  Access access_;
  WatchLinks links_;
  Router& router_;
  Replication& replication_;
};

}  // namespace nadcast
