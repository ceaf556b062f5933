#include "network_node/playing/viewer.hpp"

namespace nadcast {

using enum ViewerEvent;

Viewer::Viewer(ReadContext& context, MemoryLedger& memory, PlayableRef playable, uint64_t number,
               std::string account, TicketId replaces)
    : context_(context),
      playable_(std::move(playable)),
      window_(std::make_shared<Window>(context, playable_->level, settings_.round())),
      memory_(memory),
      number_(number),
      account_(std::move(account)),
      last_heard_(context.ports.now()),
      replaces_(replaces) {
  window_->set_viewer(number);
  measure_window();
}

Viewer::~Viewer() {
  window_->withhold(false);
  window_->remove(*this);
}

void Viewer::admit(uint64_t start_offset, Duration waited, OnAdmitted on_admitted) {
  last_heard_ = context_.ports.now();
  if (was_admitted(state_) && admission_waiters_.empty()) return on_admitted({});
  await_admission(waited, std::move(on_admitted));
  if (ticket_) return;

  start_at(playable_->level->map.unit_at(start_offset));
}

void Viewer::await_admission(Duration waited, OnAdmitted on_admitted) {
  if (admission_waiters_.empty())
    admission_timer_.after(std::max(context_.longest_wait() - waited, context_.admission_time()),
                           [this] { on_refused(ticket_->why_unserved(settings_)); });
  admission_waiters_.push_back(std::move(on_admitted));
}

void Viewer::on_hang_up() {
  if (admission_waiters_.empty() || ++hang_ups_ < admission_waiters_.size()) return;
  on_refused({Cause::UNAVAILABLE, "the player left"});
}

void Viewer::on_segment_request(SegmentName name, ByteRange segment, OnAdmitted serve) {
  // It was admitted once, if not by this node or in this incarnation of it. The file manager checks
  // that.
  if (admission_waiters_.empty()) on(kClaimsAdmission);
  if (ticket_) ticket_->on_used();
  next_segments_[name.track] = name.index + 1;
  const StripeMap& map = playable_->level->map;
  const Unit begin = map.unit_at(segment.begin);
  const Unit end = map.unit_at(segment.end - 1) + 1;
  move_to(name, begin, end);
  // The stream that it waits for will not bring this segment, so reading it need not wait.
  if (ticket_ && ticket_->is_waiting() && !is_starting() && ticket_->first_unit() >= end) {
    for (Unit unit = std::max(begin, tail()); unit < end; ++unit) window_->want_whole(unit);
    window_->fetch();
  }

  begin_holding();
  segment_waiters_.push_back(std::move(serve));
  serve_segments();
}

void Viewer::on_segment_sent(SegmentName name, Duration length) {
  if (name.track == main_track_) buffer_.on_sent(context_.ports.now(), name.index, length);
}

void Viewer::extend(const PlayableRef& playable) {
  const wire::Title::Reader record = *playable->title().record;
  if (playable->title().origin != origin()) return;
  if (playable->title().id == title()) {
    if (record.getRevision() <= playable_->title().record->getRevision()) return;
    take_up(playable);
    return window_->follow(std::optional(window_->stream()));
  }
  const PlayableRef& latest = handover_ ? handover_->successor() : playable_;
  if (std::pair(record.getCopySerial(), record.getRevision()) <=
          std::pair(latest->title().record->getCopySerial(),
                    latest->title().record->getRevision()) ||
      playable->level->map.size() != playable_->level->map.size())
    return;
  if (handover_) handover_->try_later();
  handover_.emplace(context_, playable, *window_, number_, [this](auto ticket, auto admitted) {
    move_to_successor(std::move(ticket), admitted);
  });
}

void Viewer::take_up(PlayableRef playable) {
  playable_ = std::move(playable);
  measure_window();
  window_->extend(playable_->level);
}

void Viewer::move_to_successor(std::unique_ptr<Ticket> ticket,
                               wire::StreamAdmitted::Reader admitted) {
  const Unit reached = std::max<Unit>(first_missing(), frontier_);
  const PlayableRef successor = handover_->successor();
  handover_.reset();
  end_stream();
  take_up(successor);
  ticket_ = std::move(ticket);
  ticket_->hand_to(*this);
  on_admitted(admitted, /*is_new=*/false);
  for (Unit unit = reached; unit < std::min(ticket_->first_unit(), frontier_ + span_); ++unit)
    window_->want_whole(unit);
  window_->fetch();
}

void Viewer::on_round() {
  if (handover_ && !ticket_) {
    take_up(handover_->successor());
    handover_.reset();
  }
  serve_segments();
  const std::optional<Schedule> schedule = window_->stream();
  if (!schedule) return keep_request_current();
  const int64_t due = schedule->unit_in(context_.clock.round());
  // A player that is still playing asks at least once for each segment, and so within a lead.
  const bool paused =
      due >= int64_t{frontier_} + span_ ||
      is_silent_for(from_seconds(settings_.pause_after_s) +
                    std::max(lead_ * settings_.round(), playable_->longest_segment));
  // A stream that has passed the live edge, as when the source falters, would find nothing.
  if (paused || (is_live() ? due > int64_t{units()} + playable_->title().layout.data_shards()
                           : first_missing() == units()))
    return end_stream();
  window_->source().on_round(tail());
  if (main_track_) read_ahead_of_stream();
  window_->fetch();
  if (!go_back_a_lap()) jump(0);
}

void Viewer::on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) {
  const Schedule schedule = Schedule::from(admitted.getSchedule());
  was_jump_refused_ = admitted.getJumpRefused();
  window_->follow(schedule);
  window_->expect_slack(admitted.getRoomForStreams() >= kAmpleRoom);
  const bool is_late = context_.ports.now() - streamless_since_ > context_.admission_time();
  // Its last node may not have got as far as giving it a lead.
  const bool is_taken_over_early =
      ticket_ && schedule.first_unit < ticket_->first_unit() && !is_a_lead_past(start_);
  window_->set_lacks_lead(is_new ? (is_late || is_taken_over_early) && !is_starting()
                                 : window_->lacks_lead() && !is_a_lead_past(frontier_));
  if (!is_new) return serve_segments();
  measure_window();
  const int64_t first_to_come =
      std::max<int64_t>(schedule.first_unit, schedule.unit_in(context_.clock.round()) + 1);
  // Such a stream is too late for the next segment as well, if the player has sought as it moved.
  const Unit gap_end = is_taken_over_early ? start_ + 2 * lead_ : static_cast<Unit>(first_to_come);
  window_->set_gap_end(is_starting() ? 0 : gap_end);
  on(kIsAdmitted);
  // A stream that it brings along is a lead ahead of what it shows, however far it has fetched.
  const int64_t fetched_ahead =
      schedule.first_unit < start_ ? start_ - schedule.unit_in(context_.clock.round()) : 0;
  buffer_.correct_assumption(std::max<int64_t>(fetched_ahead, 0) * context_.clock.round_length());
  watch_for_stall();
  // Its first segment was left to the slack, which has not brought it. So it can still get a lead.
  if (!is_starting() && buffer_.awaits_first())
    stall_timer_.after(0us, [this] { rebuffer_if_stalled(); });
  // A player that started sooner could run out of what slack gave it before the stream began.
  admission_timer_.at(context_.clock.start_of(schedule.first_round - 1), [this] {
    if (!main_track_ && ticket_) ticket_->expect_use();
    release_waiters({});
    serve_segments();
  });
  serve_segments();
}

void Viewer::on_refused(const Error& error) {
  end_stream();
  release_waiters(fail(error));
  // If it asks again, it may have played on at another node meanwhile.
  on(kIsRefused);
  if (was_admitted(state_)) return serve_segments();
  main_track_.reset();
  window_->remove(*this);
  for (const OnAdmitted& waiter : std::exchange(segment_waiters_, {})) waiter(fail(error));
}

// Its segments wait in the newcomers' queue.
void Viewer::on_never_admitted() {
  on(kClaimIsDenied);
  if (!memory_.has_room_for(0)) return on_refused(out_of_memory(context_.ports.name()));
  await_admission(0us, [](const Result<>& /*outcome*/) {});
}

void Viewer::on_stream_lost() {
  request_stream(std::min(first_missing(), units() - 1));
}

bool Viewer::is_gone() const {
  const bool never_played = !main_track_ && !ticket_;
  return is_silent_for(never_played ? 0s : from_seconds(settings_.release_after_s));
}

bool Viewer::is_silent_for(Duration duration) const {
  const bool is_waiting =
      window_->in_use() || !admission_waiters_.empty() || !segment_waiters_.empty();
  return !is_waiting && context_.ports.now() - last_heard_ >= duration;
}

Unit Viewer::tail() const {
  // Until a second track has been heard from, it may yet begin at the start.
  const size_t expected = std::min(playable_->presentation().getTracks().size(), 2U);
  const bool awaits_track = track_positions_.size() < expected && frontier_ <= start_ + span_;
  Unit oldest = awaits_track ? start_ : frontier_;
  for (const auto& [track, position] : track_positions_) oldest = std::min(oldest, position);
  return std::max(oldest, frontier_ - std::min(frontier_, span_));
}

Unit Viewer::first_missing() const {
  return first_missing_from(main_track_ ? track_positions_.at(*main_track_) : frontier_);
}

Unit Viewer::first_missing_from(Unit unit) const {
  while (unit < units() && window_->holds(unit)) ++unit;
  return unit;
}

bool Viewer::has_gap() const {
  const std::optional<Schedule>& stream = window_->stream();
  return first_missing() < (stream ? std::min(stream->first_unit + lead_, units()) : units());
}

Unit Viewer::head() const {
  if (!window_->stream()) return units();
  const Schedule& stream = *window_->stream();
  return static_cast<Unit>(
      std::clamp<int64_t>(stream.unit_in(context_.clock.round()) + 1, stream.first_unit, units()));
}

std::unique_ptr<Ticket> Viewer::hand_over_stream() {
  for (const OnAdmitted& serve : std::exchange(segment_waiters_, {})) serve({});
  return std::move(ticket_);
}

bool Viewer::is_seek(SegmentName name, Unit begin) const {
  // A player chooses for itself how far behind the live edge it begins.
  if (is_live() && !main_track_ && begin < start_) return true;
  if (begin + lead_ < tail() || begin > std::max(frontier_, first_missing()) + lead_) return true;
  if (!skips_to(name) || may_gain_lead_later()) return false;
  // A short skip drops the player's buffer too. So the stream has to be ahead of it, and nothing
  // between may be left to the slack: neither what the window has let go, nor what it never got.
  return !is_a_lead_past(begin) ||
         first_missing_from(begin) < std::max(tail(), window_->stream()->first_unit);
}

bool Viewer::is_a_lead_past(Unit unit) const {
  const std::optional<Schedule>& stream = window_->stream();
  return stream && stream->assured_unit_in(context_.clock.round()) >= int64_t{unit} + lead_;
}

void Viewer::move_to(SegmentName name, Unit begin, Unit end) {
  const uint32_t track = name.track;
  const Time now = context_.ports.now();
  const bool is_main =
      !main_track_ || track <= *main_track_ || now - main_track_heard_ > span_ * settings_.round();
  if (!is_main) {
    const bool is_near =
        track_positions_.contains(track) ? begin >= tail() : begin + span_ >= frontier_;
    if (is_near && begin < frontier_ + span_) track_positions_[track] = begin;
    return window_->retain(tail(), frontier_ + span_);
  }
  if (!has_position(state_) && !name.finds_buffer_empty) {
    continue_at(begin);
  } else if (!has_position(state_) || is_seek(name, begin)) {
    start_at(begin);
  }
  buffer_.on_request(now, name.index);
  watch_for_stall();
  main_segment_ = name.index;
  main_track_ = track;
  main_track_heard_ = now;
  track_positions_[track] = begin;
  frontier_ = end;
  window_->retain(tail(), frontier_ + span_);

  const Unit missing = first_missing();
  if (!ticket_ && missing < std::min(units(), frontier_ + span_ / 2)) request_stream(missing);
}

void Viewer::measure_window() {
  const WindowShape shape = WindowShape::of(context_, *playable_);
  lead_ = shape.lead;
  span_ = shape.span;
  window_->book(memory_, shape.need(*playable_), shape.depth);
}

void Viewer::begin_at(Unit unit) {
  measure_window();
  start_ = frontier_ = unit;
  track_positions_.clear();
  main_track_.reset();
  window_->retain(unit, unit + span_);
}

// For a player with an empty buffer.
void Viewer::start_at(Unit unit) {
  begin_at(unit);
  buffer_.clear();
  on(kStarts);
  request_stream(unit);
}

// For a player that comes from another node, or was forgotten in a pause. Its buffer is running, so
// it cannot wait for a lead. It keeps the stream that it had, or gets one that has the lead
// already.
void Viewer::continue_at(Unit unit) {
  begin_at(unit);
  on(kContinues);
  buffer_.assume(context_.ports.now(), lead_ * context_.clock.round_length());
  request_stream(std::min(unit + lead_, units() - 1));
}

// Long enough also for a delay that has only just begun, and has not been measured.
Duration Viewer::patience_for_stream() const {
  return std::max(context_.admission_time(), kAdmissionTime + kLongestRoundTrip);
}

// Reads on to where the stream could land, a whole number of laps ahead and a lead past the player.
// If that is beyond the window, the stream stays behind and is what the player falls back on.
void Viewer::read_ahead_of_stream() {
  const Schedule& stream = *window_->stream();
  const int64_t passed =
      std::max<int64_t>(stream.unit_in(context_.clock.round()), stream.first_unit);
  // A stream that was taken over has left a gap behind it.
  for (Unit unit = frontier_; unit < std::min<int64_t>({passed, frontier_ + lead_, units()});
       ++unit)
    window_->want_whole(unit);

  const int64_t head = stream.unit_in(jump_round());
  const int64_t wanted = int64_t{frontier_} + lead_ + stream.pace.surplus_in(jump_round()) +
                         (jump_round() - context_.clock.round() - 1);
  // A stream that cannot jump would only bring the same units again, perhaps from a cache.
  if (head >= wanted || was_jump_refused_) return;
  const int64_t landing = head + (wanted - head + lap() - 1) / lap() * lap();
  // A stripe further, because the landing moves on while these reads are on their way.
  const int64_t margin = playable_->title().layout.data_shards() + 1;
  const int64_t end = landing + lead_ <= int64_t{frontier_} + span_ ? landing + margin : wanted;
  for (Unit unit = frontier_; unit < std::min<int64_t>(end, units()); ++unit)
    window_->want_whole(unit);
}

// Only over units that are in hand, and one more, in case a disk hears of the jump a little late.
void Viewer::jump(Unit at_least_to) {
  const Schedule& current = *window_->stream();
  const Round next = jump_round();
  const int64_t head = current.unit_in(next);
  // What others of the batch have read must not drag us to where we would count as paused.
  int64_t reach = std::min(first_missing(), frontier_ + span_ - lead_ + 1);
  // At the live edge it would come to each unit before that is written.
  if (is_live()) reach = std::min(reach, int64_t{units()} - playable_->lead());
  reach = std::min(reach,
                   int64_t{frontier_} + lead_ +
                       UnitLayout::of(playable_->title()).longest_overshoot(current, next, lap()));
  const int64_t landing = head + (reach - 1 - head) / lap() * lap();
  if (landing <= std::max<int64_t>(head, current.first_unit) || landing < at_least_to) return;
  if (std::exchange(last_jump_, {next, landing}) == std::pair(next, landing)) return;

  ticket_->ask_to_jump({current.stream, static_cast<Unit>(landing), next}, window_->lacks_lead());
}

// Asks a stream that is too far ahead to go back a lap, and returns whether it asked.
bool Viewer::go_back_a_lap() {
  const Schedule& current = *window_->stream();
  const Round next = jump_round();
  const int64_t head = current.unit_in(next);
  const int64_t surplus = current.assured_unit_in(next) - frontier_ - lead_;
  if (is_starting() || head >= units() ||
      !UnitLayout::of(playable_->title()).is_too_far_ahead(surplus, lap()))
    return false;
  ticket_->ask_to_jump({current.stream, static_cast<Unit>(head - lap()), next});
  return true;
}

void Viewer::request_stream(Unit first_unit) {
  assert(has_position(state_));
  // It needs a new stream anyway.
  if (handover_) {
    handover_->try_later();
    window_->follow(std::nullopt);
    take_up(handover_->successor());
    handover_.reset();
  }
  if (!ticket_ || !ticket_->is_waiting()) streamless_since_ = context_.ports.now();
  const Ticket::Request request{.title = title(),
                                .first_unit = first_unit,
                                .returning = was_admitted(state_),
                                .replaces = ticket_ ? ticket_->id() : std::exchange(replaces_, {}),
                                .viewer = number_,
                                .reach = span_ - 2 * lead_,
                                .head_start = is_starting() && !can_jump() ? lead_ + 1 : 0};
  ticket_ = std::make_unique<Ticket>(context_.tickets, static_cast<Holder&>(*this), request);
  window_->follow(std::nullopt);
  // A segment that waits that long for its stream is not read twice.
  segment_timer_.after(
      is_starting() ? patience_for_stream() : kAdmissionTime + context_.round_trip(),
      [this] { serve_segments(); });
}

// A viewer who waits for a stream plays on from the slack, so its request has to follow it.
void Viewer::keep_request_current() {
  if (!ticket_ || is_starting() || !main_track_ || first_missing() <= ticket_->first_unit()) return;
  if (first_missing() == units()) return end_stream();
  // The answer may be on its way.
  if (ticket_->waited() < patience_for_stream()) return;
  request_stream(first_missing());
  segment_timer_.cancel();
}

void Viewer::end_stream() {
  if (handover_) handover_->try_later();
  if (ticket_) std::exchange(ticket_, nullptr)->give_up();
  window_->follow(std::nullopt);
}

TicketId Viewer::leave() {
  const TicketId held = ticket_ ? std::exchange(ticket_, nullptr)->id() : replaces_;
  on_refused({Cause::UNAVAILABLE, "the player has gone on to another rendition"});
  return held;
}

void Viewer::release_waiters(const Result<>& outcome) {
  admission_timer_.cancel();
  hang_ups_ = 0;
  last_heard_ = context_.ports.now();
  for (const OnAdmitted& waiter : std::exchange(admission_waiters_, {})) waiter(outcome);
}

}  // namespace nadcast
