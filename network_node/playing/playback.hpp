// The routes that players use.
#pragma once

#include "http/play_path.hpp"
#include "http/watch_query.hpp"
#include "network_node/playing/contents.hpp"
#include "network_node/playing/growth_watch.hpp"
#include "network_node/playing/multicasts.hpp"
#include "network_node/playing/scans.hpp"
#include "network_node/playing/transfers.hpp"
#include "network_node/playing/viewers.hpp"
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

  void report(wire::NetworkMemory::Builder report) { viewers_.report(report); }

  Manifests& manifests() { return manifests_; }
  virtual size_t load() const {
    return viewers_.size() + transfers_.size() + multicasts_.size() + scans_.size();
  }

 private:
  struct PlayerRequest : Viewers::Request {
    std::optional<double> start;
    bool is_at_edge = false;
    std::string_view cache_control;  // For all but playlists.

    bool is_shared() const { return number == ViewerPath::kShared; }
    void respond_with_playlist(std::string_view type, std::string_view text) const;
    Content content_of(size_t rung, SegmentFile file, const LocatedSegment& segment) const;
  };

  void serve_best_effort(const Exchange& exchange, const Playable& playable,
                         const Content& content);
  void serve_whole(const Exchange& exchange, const PlayableRef& playable,
                   std::optional<uint32_t> audio);
  void serve_backup(const Exchange& exchange, const PlayableRef& original,
                    std::optional<uint32_t> height);
  void serve_player(const Exchange& exchange, const Ladder& ladder, const Target& target);
  static void serve_subtitles(const PlayerRequest& request, const std::string& name);
  std::string folder_url_of(const HttpRequest& request) const;
  void serve_master(const PlayerRequest& request, TrackChoice choice, bool as_dash);
  void serve_track(const PlayerRequest& request, const Target& target, const ViewerPath& path);
  void load_rendition(const PlayerRequest& request, const Target& target, uint32_t height);
  void serve_playlist(const PlayerRequest& request, const Target& target, const ViewerPath& path,
                      size_t rung, uint32_t track);
  void serve_next_part(const PlayerRequest& request, SegmentFile file);
  void serve_segment(const PlayerRequest& request, size_t rung, SegmentFile file);
  static void redirect_segment(const PlayerRequest& request, SegmentFile file, size_t from,
                               size_t to);
  std::optional<size_t> stand_in_for(const PlayerRequest& request, SegmentFile file);
  void send_segment(const PlayerRequest& request, size_t rung, SegmentFile file,
                    bool wants_stand_in = false);
  void sweep();

  ReadContext& context_;
  const NetworkSettings& settings_;
  Manifests manifests_;
  Viewers viewers_{context_, manifests_};
  Transfers transfers_;  // After the viewers, as its windows hold memory that they have booked.
  GrowthWatch growth_{context_, manifests_};
  Multicasts multicasts_;
  Scans scans_{context_, transfers_};
  Timer sweep_timer_;
};

}  // namespace nadcast
