#include "network_node/playing/changeover.hpp"

#include <ranges>

namespace nadcast {
namespace {

constexpr Duration kPatience = 300ms;

auto units_of(const Window& window, ByteRange range) {
  const StripeMap& map = window.level().map;
  return std::views::iota(map.unit_at(range.begin), map.unit_at(range.end - 1) + 1);
}

bool holds(const Window& window, ByteRange range) {
  return std::ranges::all_of(units_of(window, range),
                             [&](Unit unit) { return window.holds(unit); });
}

int64_t first_to_come(const Schedule& stream, Round round) {
  return std::max<int64_t>(stream.first_unit, stream.unit_in(round) + 1);
}

bool holds_or_expects(const Window& window, ByteRange range) {
  const std::optional<Schedule>& stream = window.stream();
  const Round round = window.context().clock.round();
  return std::ranges::all_of(units_of(window, range), [&](Unit unit) {
    return window.holds(unit) || (stream && unit >= first_to_come(*stream, round));
  });
}

// The unit of `former` after all the segments that begin before that unit of `present`.
Unit end_of_segments_before(Unit unit, const Playable& present, const Playable& former) {
  const auto tracks = present.presentation().getTracks();
  const auto former_tracks = former.presentation().getTracks();
  Unit end = 0;
  for (uint32_t track = 0; track < std::min(tracks.size(), former_tracks.size()); ++track) {
    const Timeline timeline(tracks[track]);
    const auto begins_before = [&](const Timeline::Segment& segment) {
      return present.level->map.unit_at(
                 tracks[track].getSegments()[segment.first_part].getOffset()) < unit;
    };
    const Timeline former_timeline(former_tracks[track]);
    const size_t count =
        std::min<size_t>(std::ranges::partition_point(timeline.segments(), begins_before) -
                             timeline.segments().begin(),
                         former_timeline.segments().size());
    if (count == 0) continue;
    const Timeline::Segment& last = former_timeline.segments()[count - 1];
    const auto part = former_tracks[track].getSegments()[last.first_part + last.parts - 1];
    end = std::max(end, former.level->map.unit_at(part.getOffset() + part.getSize() - 1) + 1);
  }
  return end;
}

}  // namespace

Changeover::Changeover(const Side& former, std::unique_ptr<Ticket> ticket, const Side& present)
    : former_(former.window),
      ticket_(std::move(ticket)),
      present_(present.window),
      former_rendition_(former.rendition),
      present_rendition_(present.rendition),
      end_(std::min<Unit>(former_->retained_end() * former_rendition_->title().layout.data_shards(),
                          former_->level().map.units())) {
  if (ticket_) ticket_->hand_to(*this);
}

void Changeover::end() {
  end_stream();
  for (const Wait& wait : std::exchange(waits_, {})) wait.on_decided(true);
}

void Changeover::on_round() {
  const std::optional<Schedule>& stream = former_->stream();
  if (!stream) return;
  const int64_t due = stream->assured_unit_in(former_->context().clock.round());
  // A stripe may have to be decoded, and its last shard takes a round to arrive.
  if (due > int64_t{end_unit()} + former_rendition_->title().layout.data_shards())
    return end_stream();
  former_->source().on_round(static_cast<Unit>(std::max<int64_t>(due, 0)));
  former_->fetch();
}

void Changeover::on_admitted(wire::StreamAdmitted::Reader admitted, bool /*is_new*/) {
  former_->follow(Schedule::from(admitted.getSchedule()));
}

// Until the new stream is known, the old one brings all that its window takes.
Unit Changeover::end_unit() {
  if (!has_met_new_stream_ && present_->stream()) {
    has_met_new_stream_ = true;
    // It may have begun before the viewer took it over.
    const auto first =
        static_cast<Unit>(first_to_come(*present_->stream(), present_->context().clock.round()));
    end_ = std::min(end_, end_of_segments_before(first, *present_rendition_, *former_rendition_));
  }
  return end_;
}

void Changeover::end_stream() {
  if (ticket_) std::exchange(ticket_, nullptr)->give_up();
  former_->follow(std::nullopt);
}

bool Changeover::can_stand_in(ByteRange in_former) {
  const auto units = units_of(*former_, in_former);
  return former_->is_retained(former_->stripe_of(units.front())) &&
         (units.back() < end_unit() || holds(*former_, in_former));
}

void Changeover::await(ByteRange in_present, OnDecided on_decided) {
  if (waits_.empty()) present_->add(*this);
  waits_.push_back(
      {in_present, present_->context().ports.now() + kPatience, std::move(on_decided)});
  for (const Unit unit : units_of(*present_, in_present)) {
    if (present_->is_retained(present_->stripe_of(unit))) present_->want_whole(unit);
  }
  present_->fetch();
  decide_soon();
}

void Changeover::decide_soon() {
  timer_.after(0us, [this] { decide(); });
}

void Changeover::decide() {
  const Time now = present_->context().ports.now();
  std::vector<Task> answers;
  std::erase_if(waits_, [&](const Wait& wait) {
    const bool has_own = holds_or_expects(*present_, wait.range);
    if (!has_own && now < wait.until) return false;
    answers.emplace_back(std::bind_front(wait.on_decided, has_own));
    return true;
  });
  waits_.empty() ? present_->remove(*this) : timer_.at(waits_.front().until, [this] { decide(); });
  for (const Task& answer : answers) answer();
}

}  // namespace nadcast
