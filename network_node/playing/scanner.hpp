// One player's fast scan. It reads a lap ahead, as its allowance comes to each disk once in a lap.
#pragma once

#include "actors/http.hpp"
#include "network_node/playing/scan_plan.hpp"
#include "network_node/reading/allowance.hpp"
#include "network_node/reading/range_read.hpp"

namespace nadcast {

class Scanner {
 public:
  using OnAdmitted = std::function<void(const Result<>&)>;
  using OnFragment = std::function<void(const Result<Bytes>&)>;

  // At speed 1 it is for a player that picks key frames by itself, and has only the slack.
  Scanner(ReadContext& context, PlayableRef playable, int speed, Duration start, uint64_t viewer);

  Scan scan() const { return {*playable_->manifest, speed_, start_}; }
  // To a later revision of its recording.
  void extend(const PlayableRef& playable);

  void admit(ScanGait gait, OnAdmitted on_admitted);
  void read(const ScanSegment& segment, OnFragment on_fragment);
  bool is_silent_for(Duration duration) const;
  // Gives up its allowance and its units until it is next asked, and tells those who wait why.
  void suspend(const Error& error);

 private:
  struct Reading {
    std::string bytes;
    std::deque<std::unique_ptr<RangeRead>> pieces;
    OnFragment on_fragment;
    size_t pieces_to_send = 0;  // Any after these are only waited for.
    size_t pieces_done = 0;
  };

  void ask_for_allowance(ScanGait gait, bool returning);
  void on_answer(const Result<StreamId>& stream);
  const std::shared_ptr<Window>& window_of(const std::shared_ptr<const Level>& level);
  Duration time_to_read_around() const;
  // Returns the pieces after the segment that it has asked for.
  std::vector<ScanPiece> read_ahead(const ScanSegment& segment);
  void pull(uint64_t id);

  ReadContext& context_;
  PlayableRef playable_;
  int speed_;
  Duration start_;
  uint64_t viewer_;
  Time last_heard_;
  std::optional<Allowance> allowance_;
  StreamId booking_{};
  std::vector<OnAdmitted> waiters_;
  std::map<uint8_t, std::shared_ptr<Window>> windows_;
  std::map<uint64_t, Reading> readings_;
  uint64_t last_reading_ = 0;
};

}  // namespace nadcast
