// The routes for watching and downloading: checks the link, finds the title, and sends the client
// on to a network node.
#pragma once

#include "gateway/replication.hpp"
#include "gateway/router.hpp"
#include "gateway/settings.hpp"
#include "http/access.hpp"
#include "http/watch_links.hpp"

namespace nadcast {

class WatchService {
 public:
  WatchService(Ports& ports, const GatewaySettings& settings, const std::string& token,
               Router& router, Replication& replication)
      : ports_(ports),
        settings_(settings),
        access_(token),
        links_(ports, token),
        router_(router),
        replication_(replication) {}

  // /watch/NAME.EXTENSION
  void serve(const Exchange& exchange, const Target& target);
  // A title's MP4, or a file.
  void download(const Exchange& exchange, const Target& target, const std::string& name);
  // /api/direct/NAME, of a title or a file.
  void invite(const Exchange& exchange, const Target& target);
  // For a caller who has shown the token.
  void make_link(const Exchange& exchange, const Target& target);

 private:
  struct Permit {
    const Place& place;
    std::string title;  // The part of a network node's URLs that names it.
    std::string query;  // For the network node: the choice of sound, if one was made.
  };

  void authorize(const Exchange& exchange, const Target& target, const std::string& name,
                 std::optional<Duration> start, std::function<void(const Permit&)> go_on);
  void play(const Exchange& exchange, const Target& target, const std::string& name,
            std::string_view first_file);
  void send_to_subtitles(const Exchange& exchange, const Target& target, const std::string& name);
  const NodeConfig* home_node_of(const Place& place) const;

  Ports& ports_;
  const GatewaySettings& settings_;
  Access access_;
  WatchLinks links_;
  Router& router_;
  Replication& replication_;
};

}  // namespace nadcast
