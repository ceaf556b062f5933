// The routes that players use, and the viewers behind them.
#pragma once

#include "http/url.hpp"
#include "network_node/playing/entrance.hpp"
#include "network_node/playing/multicasts.hpp"
#include "network_node/playing/scans.hpp"
#include "network_node/playing/transfers.hpp"
#include "network_node/playing/viewer.hpp"
#include "network_node/settings.hpp"

namespace nadcast {

class Playback {
 public:
  using Make = std::unique_ptr<Playback> (*)(ReadContext&, Calls&);
  template <class Choice>
  static std::unique_ptr<Playback> make(ReadContext& context, Calls& calls) {
    return std::make_unique<Choice>(context, calls);
  }

  Playback(ReadContext& context, Calls& calls, Manifests::Parse parse = make_playable);
  virtual ~Playback() = default;

  virtual void serve(const Exchange& exchange, const Target& target);

  void on_title_removed(TitleId title);

  void report(wire::NetworkMemory::Builder report) { entrance_.report(report); }

  Manifests& manifests() { return manifests_; }
  virtual size_t load() const {
    return entrance_.waiting() + viewers_.size() + transfers_.size() + multicasts_.size() +
           scans_.size();
  }

 private:
  using ViewerKey = std::pair<TitleId, uint64_t>;

  struct PlayerRequest {
    Exchange exchange;
    PlayableRef playable;
    ViewerKey viewer;
    std::optional<double> start;
    std::string_view cache_control;  // For all but playlists.

    bool is_shared() const;
    void respond_with_playlist(std::string_view type, std::string_view text) const;
  };

  void serve_best_effort(const Exchange& exchange, const Playable& playable,
                         const Content& content);
  void serve_whole(const Exchange& exchange, const PlayableRef& playable,
                   std::optional<uint32_t> audio);
  void serve_player(const Exchange& exchange, const PlayableRef& playable, const Target& target);
  void serve_track(const PlayerRequest& request, uint32_t track, std::span<const std::string> rest);
  static void serve_subtitles(const PlayerRequest& request, const std::string& name);
  std::string folder_url_of(const HttpRequest& request) const;
  void serve_master(const PlayerRequest& request, std::optional<uint32_t> audio, bool as_dash);
  void admit(const PlayerRequest& request, Duration waited, const Viewer::OnAdmitted& answer);
  void serve_segment(const PlayerRequest& request, Viewer::SegmentName name,
                     wire::Segment::Reader segment);

  // Answers the request if its client has all the viewers that it may have.
  bool is_over_limit(const Exchange& exchange) const;
  // Null, and answered, if the node or the client is full.
  Viewer* find_or_add_viewer(const PlayerRequest& request);

  void on_revised(const PlayableRef& playable);
  void keep_rounds();
  void on_round();
  void sweep();

  ReadContext& context_;
  const NetworkSettings& settings_;
  Entrance entrance_{context_};
  Manifests manifests_;
  Transfers transfers_;
  Multicasts multicasts_;
  Scans scans_{context_, transfers_};
  std::map<ViewerKey, Viewer> viewers_;
  Timer round_timer_;
  Timer sweep_timer_;
};

}  // namespace nadcast
