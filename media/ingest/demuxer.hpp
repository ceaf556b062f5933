// Reads the planned tracks' packets and puts them on the title's timeline, which starts at zero
// and runs on across the breaks in a broadcast's clock.
#pragma once

#include <optional>
#include <span>

#include "media/ingest/events.hpp"
#include "media/ingest/input.hpp"
#include "media/ingest/track_plan.hpp"

namespace nadcast {

class Demuxer {
 public:
  struct TrackPacket {
    size_t track = 0;
    Packet packet;  // Timed by the track's clock. Its pts, dts or both may be missing.
  };

  // The plans were made from the first `known_streams` streams.
  Demuxer(Input& input, size_t known_streams, std::span<const TrackPlan> plans,
          const Events& events);

  // For a broadcast: leaves out the frames that have lost packets, and the pictures that need them.
  void skip_damage() { skips_damage_ = true; }

  // For the packets of streams that are not planned.
  void pass_others_to(std::function<void(AVPacket&)> sink) { others_ = std::move(sink); }

  // Nothing once the input has ended or has become unreadable.
  std::optional<TrackPacket> next();

  // How far the furthest track has been read, and how far one track has.
  Micros reached() const { return reached_; }
  Micros reached(size_t track) const { return tracks_[track].reached.value_or(reached_); }
  // When the last frame has been shown, which is after reached() if frames are reordered.
  Micros end() const { return std::max(reached_, shown_until_); }

  // After the end: whether the input is well short of the duration in its header.
  bool is_shorter_than_stated() const;

 private:
  struct Track {
    const TrackPlan* plan = nullptr;
    Micros offset{};  // Title time less input time.
    std::optional<Micros> reached;
    Micros last_step{};
    int stream_index = 0;
    enum class Health { kSound, kDamaged, kAwaitsKey } health = Health::kSound;
  };

  void pass_on_other(AVPacket& packet);
  bool is_usable(Track& track, const AVPacket& packet);
  void place_on_timeline(Track& track, AVPacket& packet);
  void bridge_break(Track& track, Micros input_time);

  Input& input_;
  const Events& events_;
  std::vector<Track> tracks_;
  std::map<int, size_t> track_of_;  // By the index of a stream.
  std::function<void(AVPacket&)> others_;
  size_t known_streams_;
  std::set<int> unannounced_;
  Micros origin_{};
  Micros newest_offset_{};
  Micros reached_{};
  Micros shown_until_{};
  Micros others_end_{};
  bool skips_damage_ = false;
  bool has_seen_damage_ = false;
};

}  // namespace nadcast
