// A disk's seat in the circle, in mode `ring`. In each turn it hands the schedule on to its
// successor, and checks that its predecessor has done the same. The file manager hears only if not.
#pragma once

#include "actors/membership.hpp"
#include "nad_node/ring_schedule.hpp"

namespace nadcast {

class Relay {
 public:
  // `epoch` is that of the disk's claim. `on_turn` runs in each turn of a seat of that epoch.
  Relay(Ports& ports, const DiskSettings& settings, Membership& membership, RingSchedule& schedule,
        const uint64_t& epoch, Task on_turn)
      : ports_(ports),
        membership_(membership),
        schedule_(schedule),
        epoch_(epoch),
        on_turn_(std::move(on_turn)),
        turns_{settings.turn()} {}

  void on_seat(wire::Seat::Reader seat);
  void on_news(wire::News::Reader news);
  void on_hand_over(const std::string& from, wire::News::Reader news);
  void on_ask(const std::string& from, wire::AskNews::Reader ask);
  // The file manager is in another mode.
  void leave();

  // Counts a regular heartbeat, and tells whether the file manager can do without it.
  bool may_skip_heartbeat();
  void report(wire::DiskReport::Builder report) const;

 private:
  bool is_seated() const { return seat_ && (*seat_)->getEpoch() == epoch_; }
  int64_t turn() const { return turns_.at(membership_.clock().now()); }
  void schedule_turn();
  void take_turn();
  void hand_over(const std::string& successor);
  void ask_predecessors(wire::Seat::Reader seat);

  Ports& ports_;
  Membership& membership_;
  RingSchedule& schedule_;
  const uint64_t& epoch_;
  Task on_turn_;
  Turns turns_;

  // It outlasts its epoch, so that news which is under way gets round while a successor starts.
  std::optional<Record<wire::Seat>> seat_;
  int64_t heard_turn_ = 0;  // The predecessor's last.
  bool misses_hand_over_ = false;
  uint64_t handed_edition_ = 0;
  std::deque<uint64_t> handed_ends_;  // Where the log ended in each of the last turns.
  uint32_t beats_to_skip_ = 0;
  Time next_complaint_{};
  Timer timer_{ports_.clock()};
};

}  // namespace nadcast
