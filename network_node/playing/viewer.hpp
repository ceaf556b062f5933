// Joins a player, which pulls, to its stream, which pushes.
//
//        tail         frontier    frontier + lead      head         frontier + span
//   ──────┼──────────────┼───────────────┼──────────────┼─────────────────┼──▶ units
//     still wanted   the player has              the stream's next
//     by some track  asked this far              unit
//
// In steady play the head is a lead or more past the frontier, and every request finds its units in
// the window. If the player gains on the head, the gap is read best-effort and the stream jumps
// ahead by whole laps. If the player falls silent, or a whole span behind, it has paused: the
// stream ends until it asks again. A request far from the window is a seek.
//
// Each viewer has a window of its own, but all windows share one copy of a unit.
#pragma once

#include <set>

#include "network_node/playing/handover.hpp"
#include "network_node/playing/player_buffer.hpp"
#include "network_node/playing/viewer_state.hpp"
#include "network_node/playing/window_shape.hpp"
#include "network_node/reading/manifests.hpp"
#include "network_node/settings.hpp"

namespace nadcast {

class Viewer final : private Window::Listener, private Ticket::Holder {
 public:
  using OnAdmitted = std::function<void(const Result<>&)>;

  struct SegmentName {
    uint32_t track = 0;
    uint32_t index = 0;
    // For a viewer that has yet to learn the position: the player is beginning, or seeks.
    bool finds_buffer_empty = false;
  };

  // `number` is the one in its URLs, and `account` that of the client who first asked for it.
  // Its first stream `replaces` the ticket that the player had of another rendition.
  Viewer(ReadContext& context, MemoryLedger& memory, PlayableRef playable, uint64_t number,
         std::string account, TicketId replaces = {});
  ~Viewer();

  // For a new player. `on_admitted` runs when its stream is about to start, or has been refused.
  // What it has `waited` already counts towards the longest wait.
  void admit(uint64_t start_offset, Duration waited, OnAdmitted on_admitted);

  // A player that stopped waiting for admit().
  void on_hang_up();
  // It has asked for a playlist or an initialization section, and so is about to play.
  void on_preparing() {
    if (ticket_) ticket_->expect_use_later();
  }

  // Moves the stream as the request calls for. `serve` then reads the segment through window(),
  // unless the viewer turns out to be a newcomer, and is refused.
  void on_segment_request(SegmentName name, ByteRange segment, OnAdmitted serve);
  void on_segment_sent(SegmentName name, Duration length);

  // To a later revision of its title, or in due course to a later copy. Any other is ignored.
  void extend(const PlayableRef& playable);
  void on_round();
  void on_refused(const Error& error) override;

  // Before the viewer is dropped, so that its slot need not wait for the lease to run out.
  void end_stream();
  // The same, for one that another is to replace. Gives the ticket, if any, for that to give up.
  TicketId leave();
  // Whether it waits for admission and for nothing else, and takes those who wait with it.
  bool is_queued() const { return state_ == ViewerState::kQueued && segment_waiters_.empty(); }
  std::vector<OnAdmitted> take_waiters() { return std::exchange(admission_waiters_, {}); }

  const std::shared_ptr<Window>& window() const { return window_; }
  const PlayableRef& playable() const { return playable_; }
  const std::string& account() const { return account_; }
  TitleId title() const { return playable_->title().id; }
  TitleId origin() const { return playable_->title().origin; }

  bool has_ticket() const { return ticket_ != nullptr; }
  // Whether it is playing, from a stream or with all the rest in hand, and so has something to
  // lose.
  bool is_under_way() const {
    return main_track_ && !is_starting() && (window_->stream() || first_missing() == units());
  }
  bool is_starting() const { return has_empty_buffer(state_); }
  // Whether its stream is yet to bring anything, or has left units to the slack that are missing.
  bool has_gap() const;
  // How far through the title its stream is, from 0 to 1.
  double progress_of_stream() const { return static_cast<double>(head()) / units(); }
  // For one that is under way, and is to be replaced. Null if it has all the rest in hand.
  std::unique_ptr<Ticket> hand_over_stream();
  // Whether the segment is neither the last one again nor the next, so that the player has dropped
  // its buffer.
  bool skips_to(SegmentName name) const {
    return main_track_ == name.track && name.index - main_segment_ > 1;
  }
  bool knows_position() const { return has_position(state_); }
  // Notes that the track's live playlist is asked for, and tells whether for the first time.
  bool is_first_listing(uint32_t track) { return listed_.insert(track).second && !main_track_; }
  bool has_listed_live() const { return !listed_.empty(); }
  // The number after that of the segment that it last asked for. 0 if it has asked for none.
  uint32_t next_segment(uint32_t track) const {
    const auto found = next_segments_.find(track);
    return found != next_segments_.end() ? found->second : main_segment_;
  }
  bool is_gone() const;

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override;
  void on_stream_lost() override;
  void on_never_admitted() override;

  void on(ViewerEvent event) { state_ = state_after(state_, event).value(); }
  Unit lap() const { return playable_->title().layout.size(); }
  Unit units() const { return playable_->level->map.units(); }
  bool is_live() const { return playable_->title().is_live(); }
  Unit tail() const;
  Unit head() const;
  bool is_silent_for(Duration duration) const;

  // The first unit, from the main track's last request on, that is not in the window.
  Unit first_missing() const;
  Unit first_missing_from(Unit unit) const;

  bool is_seek(SegmentName name, Unit begin) const;
  bool is_a_lead_past(Unit unit) const;
  void move_to(SegmentName name, Unit begin, Unit end);
  void measure_window();
  void begin_at(Unit unit);
  void start_at(Unit unit);
  void continue_at(Unit unit);
  Duration patience_for_stream() const;
  bool can_jump() const { return UnitLayout::of(playable_->title()).can_jump(lap()); }
  bool may_gain_lead_later() const { return window_->expects_slack() && can_jump(); }
  // The first round that the disks can hear of a jump for, after a transaction if need be.
  Round jump_round() const { return context_.clock.first_round_after(2 * context_.round_trip()); }
  void await_admission(Duration waited, OnAdmitted on_admitted);
  void read_ahead_of_stream();
  void jump(Unit at_least_to);
  bool go_back_a_lap();

  void take_up(PlayableRef playable);
  void move_to_successor(std::unique_ptr<Ticket> ticket, wire::StreamAdmitted::Reader admitted);
  void request_stream(Unit first_unit);
  void keep_request_current();

  void release_waiters(const Result<>& outcome);

  void begin_holding();
  void watch_for_stall();
  void rebuffer_if_stalled();
  void serve_segments();
  bool has_cushion() const;
  void on_window_changed() override { serve_segments(); }

  ReadContext& context_;
  const NetworkSettings& settings_ = context_.settings;
  PlayableRef playable_;
  std::shared_ptr<Window> window_;
  MemoryLedger& memory_;
  uint64_t number_;
  std::string account_;
  ViewerState state_ = ViewerState::kArriving;
  Unit lead_ = 0;
  Unit span_ = 0;

  // The track whose requests move the frontier. The others may run somewhat before or behind it.
  std::optional<uint32_t> main_track_;
  uint32_t main_segment_ = 0;
  Time main_track_heard_{};
  PlayerBuffer buffer_;
  Unit start_ = 0;
  Unit frontier_ = 0;
  std::map<uint32_t, Unit> track_positions_;
  std::map<uint32_t, uint32_t> next_segments_;
  std::set<uint32_t> listed_;  // The tracks whose live playlists it has been given.
  Time last_heard_;

  std::unique_ptr<Ticket> ticket_;
  TicketId replaces_;
  std::optional<Handover> handover_;
  std::pair<Round, int64_t> last_jump_;  // When and where it was asked to land.
  bool was_jump_refused_ = false;
  Time streamless_since_{};
  std::vector<OnAdmitted> admission_waiters_;
  size_t hang_ups_ = 0;
  std::vector<OnAdmitted> segment_waiters_;
  Time held_since_{};
  Timer admission_timer_{context_.ports.clock()};
  Timer segment_timer_{context_.ports.clock()};
  Timer stall_timer_{context_.ports.clock()};
};

}  // namespace nadcast
