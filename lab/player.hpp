// A paced HLS player. It begins to show as soon as it has the first segment of each track, keeps a
// buffer ahead of what it shows, and has every byte checked. Given a ladder, it begins at the top,
// and then follows the speed of its downloads.
#pragma once

#include "actors/lifetime.hpp"
#include "lab/cluster_client.hpp"
#include "lab/rate_chooser.hpp"
#include "lab/synthetic_title.hpp"

namespace nadcast {

class Player {
 public:
  struct Segment {
    size_t track = 0;  // Among those played: 0 is the variant, 1 its audio.
    size_t index = 0;
    std::string_view bytes;
    bool is_scanned = false;
    uint32_t rendition = 0;  // Its height, unless it is the original.
  };

  struct Options {
    // The next segment is fetched once no more than this is left to show.
    Duration buffer = 10s;

    // How much of the title it watches before it leaves.
    Duration watch = Duration::max();

    // A request that has failed this often, half a second apart, is given up.
    unsigned attempts = 1;

    // False asks for admission and no more, for a cluster without deliveries.
    bool plays = true;

    // Where in the title it begins, if not where the cluster chooses.
    std::optional<Duration> start;
    int speed = 1;

    // Whether it reads straight from the disks, by a client of its own.
    bool is_direct = false;

    // Whether these are the right bytes.
    std::function<bool(const Segment&)> verify;

    // Called once nothing is left to fetch. It must not destroy the player.
    Task on_finished;
  };

  struct Record {
    ClusterClient::Reply master;
    std::optional<Duration> wait;  // Until the master playlist, or the refusal.
    Duration start_up{};           // Until the first picture. 0 if there was none.
    std::optional<Time> runs_dry;  // When all that was fetched will have been shown.
    size_t segments = 0;
    uint64_t bytes = 0;
    std::vector<Time> stalls_began;
    std::vector<Duration> stalls_lasted;
    size_t stalls = 0;
    Duration stalled{};
    size_t failures = 0;  // Requests that were given up, and segments with wrong bytes.
    size_t wrong_segments = 0;
    uint64_t wrong_bytes = 0;  // The whole size of those segments.
    std::string first_problem;
    bool finished = false;
    // How much it has fetched of each height, if it had a choice, and how often that changed.
    std::map<uint32_t, Duration> fetched_by_height;
    size_t switches = 0;
  };

  // Starts at once.
  Player(ClusterClient& cluster, const std::string& title, Options options);
  Player(const Player&) = delete;
  Player& operator=(const Player&) = delete;

  // What was buffered is kept.
  void pause();
  void resume();

  // Moves to a segment of the first track, drops the buffer, and resumes if paused.
  void seek(size_t segment);

  // For its requests from now on. Responses that it resets itself are not counted as failures.
  void set_reception(Reception reception) { reception_ = reception; }
  // After its next segment, it takes none of the variants before this one, as on a smaller screen.
  void set_largest_variant(size_t index) { largest_variant_ = index; }

  // Asks for its next segment, never reads it, and stops.
  void vanish();

  // Stops for good. A stall that has not ended yet is counted.
  void stop();

  const Record& record() const { return record_; }
  size_t segment_count() const {
    return tracks_.empty() || !tracks_.front().playlist ? 0
                                                        : tracks_.front().playlist->segments.size();
  }
  size_t next_segment() const { return tracks_.empty() ? 0 : tracks_.front().next; }

 private:
  using Reply = ClusterClient::Reply;

  struct Track {
    std::string url;
    std::optional<MediaPlaylist> playlist;
    bool has_init = false;
    bool has_changed = false;  // To another variant, whose playlist it has yet to get.
    size_t next = 0;
    Duration passed{};  // Of segments that a rolling playlist no longer lists.

    bool has_next() const { return next < playlist->segments.size(); }
    bool is_done() const { return !has_next() && playlist->has_end; }
    Duration fetched() const {
      return passed + playlist->start_of(std::min(next, playlist->segments.size()));
    }
  };

  void on_invitation(Reply reply, const std::string& target);
  void ask_for_master(const std::string& target);
  void on_master(const Reply& master);
  void fetch_next();
  void fetch_playlist(Track& track);
  void get(const std::string& url, std::function<void(const Reply&)> use, unsigned attempt = 1);
  void on_playlist(Track& track, const Reply& reply);
  void on_segment(Track& track, const Reply& reply, Time asked);
  void adapt(const Segment& segment, Duration took);
  void move_to(size_t segment);
  void note_failure(const std::string& problem);
  void note_any_stall();
  void finish();

  // The unfinished track that has fetched the least. Null if all are done.
  Track* furthest_behind();

  ClusterClient& cluster_;
  Options options_;
  Time began_;
  Record record_;
  std::vector<Track> tracks_;
  std::vector<ListedVariant> variants_;
  RateChooser chooser_;
  size_t largest_variant_ = 0;
  uint32_t last_height_ = 0;
  std::optional<size_t> seek_to_;
  std::optional<Time> paused_;
  Reception reception_;
  Duration playable_{};  // How far into the title every track has been fetched.
  std::unique_ptr<DirectSession> session_;
  Lifetime lifetime_;
  Lifetime playing_;  // Cancelled by a pause, a seek or a stop.
};

inline bool is_of(const SyntheticTitle& title, const Player::Segment& segment) {
  if (segment.rendition != 0) {
    const auto smaller =
        std::ranges::find(title.ladder, segment.rendition, &SyntheticTitle::height);
    return smaller != title.ladder.end() && smaller->has_segment(segment.index, segment.bytes);
  }
  return segment.is_scanned ? title.frames_in(segment.bytes).has_value()
                            : title.has_segment(segment.index, segment.bytes);
}

}  // namespace nadcast
