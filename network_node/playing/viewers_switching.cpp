// The part of Viewers that decides when a viewer changes rungs.
#include "network_node/playing/viewers.hpp"

namespace nadcast {
namespace {

constexpr Duration kLeastBetweenStepsUp = 4s;  // And up to as much again, at random.
constexpr Duration kBetweenStepsDown = 1s;
// How much longer than usual the old rendition may have to stand in for the new.
constexpr Duration kLongestGap = 16s;

}  // namespace

void Viewers::choose_rung(const Request& request, std::optional<size_t> asked,
                          Viewer::SegmentName name, const OffsetIn& position,
                          const std::function<void(size_t rung)>& use) {
  const Key key = request.key();
  // The player has gone on without that segment, as in a seek.
  if (const auto known = switches_.find(key); asked && known != switches_.end()) {
    if (const auto answer = std::exchange(known->second.answer, nullptr)) answer(false);
  }
  const size_t own = own_rung(request);
  // An original that is not offered and its renditions cannot stand in for each other.
  if (!asked || *asked == own || std::min(*asked, own) < request.ladder.top())
    return use(asked.value_or(own));
  const bool is_down = *asked > own;
  if (is_down && !find(key)->is_under_way()) return use(*asked);
  // A changeover counts on the player's buffer. So it seeks first, and switches a segment later.
  if (const Viewer* viewer = find(key); viewer && viewer->skips_to(name)) {
    if (const auto known = switches_.find(key); known != switches_.end() && known->second.attempt)
      known->second.attempt->give_up();
    return use(own);
  }
  if (refuses(request)) return;
  if (const std::optional<size_t> granted = take_grant(request, *asked, own)) return use(*granted);
  std::vector<SwitchAttempt::Choice> choices = choices_for(request, *asked, own, position);
  if (choices.empty() || !may_attempt(key, is_down)) return use(own);

  Switch& change = switches_.try_emplace(key, context_.ports.clock()).first->second;
  change.answer = [=, this](bool may_switch) {
    const size_t present = own_rung(request);
    use(may_switch ? take_grant(request, *asked, present).value_or(present) : present);
  };
  // One who has a stream does not wait for a distant file manager, and switches a segment later.
  change.patience.after(find(key) ? kAdmissionTime : context_.admission_time(), [&change] {
    if (const auto answer = std::exchange(change.answer, nullptr)) answer(false);
  });
  change.attempt.emplace(context_, std::move(choices),
                         [this, key, is_down] { on_attempt_changed(key, is_down); });
  keep_rounds();
}

// Of one who comes from another node, we cannot tell that it had room for more than the lowest.
size_t Viewers::own_rung(const Request& request) {
  const Viewer* viewer = find(request.key());
  return (viewer ? request.ladder.rung_of(viewer->origin()) : std::nullopt)
      .value_or(request.ladder.bottom());
}

// A rung on the way to the one that was asked for is kept until the player has been led there.
std::optional<size_t> Viewers::take_grant(const Request& request, size_t asked, size_t own) {
  const auto known = switches_.find(request.key());
  if (known == switches_.end() || !known->second.attempt) return std::nullopt;
  std::optional<SwitchAttempt>& attempt = known->second.attempt;
  if (!attempt->granted()) return std::nullopt;
  for (size_t rung = asked; rung == asked || rung < own; ++rung) {
    if (request.ladder[rung]->title().id != attempt->granted()) continue;
    if (rung == asked) attempt.reset();
    return rung;
  }
  attempt->give_up();
  return std::nullopt;
}

bool Viewers::may_attempt(const Key& key, bool is_down) {
  if (changeover_of(key) && find(key)->has_gap()) return false;
  const auto known = switches_.find(key);
  if (known == switches_.end()) return switches_.size() < settings_.max_viewers;
  const Switch& change = known->second;
  return !change.attempt &&
         context_.ports.now() >= (is_down ? change.next_step_down : change.next_step_up);
}

void Viewers::on_attempt_changed(const Key& key, bool is_down) {
  Switch& change = switches_.at(key);
  if (change.attempt->is_over()) {
    change.attempt.reset();
    const Time now = context_.ports.now();
    change.next_step_up = now + kLeastBetweenStepsUp +
                          Duration(context_.ports.random_id() % kLeastBetweenStepsUp.count());
    if (is_down) change.next_step_down = now + kBetweenStepsDown;
  }
  if (const auto answer = std::exchange(change.answer, nullptr)) answer(true);
}

// For the rung that was asked for. On the way up, for each from there on that has the memory.
std::vector<SwitchAttempt::Choice> Viewers::choices_for(const Request& request, size_t asked,
                                                        size_t own, const OffsetIn& position) {
  const Viewer* viewer = find(request.key());
  const auto head_start = static_cast<Unit>(SwitchAttempt::kLongestWaitForSlot / settings_.round());
  std::vector<SwitchAttempt::Choice> choices;
  for (size_t rung = asked; rung == asked || rung < own; ++rung) {
    const Playable& playable = *request.ladder[rung];
    if (rung < own && !entrance_.fits(need_of(playable))) continue;
    const StripeMap& map = playable.level->map;
    const WindowShape shape = WindowShape::of(context_, playable);
    const Unit next = map.unit_at(position(playable));
    Unit first = next + shape.lead + head_start;
    const Unit lap = playable.title().layout.size();
    Unit longest_gap = 0;
    if (viewer && viewer->is_under_way()) {
      const auto head = static_cast<Unit>(viewer->progress_of_stream() * map.units());
      first = std::clamp(head + head_start, next, first);
      // Both windows have that much room to spare.
      longest_gap = std::min(UnitLayout::of(playable.title()).room_to_jump(lap),
                             static_cast<Unit>(kLongestGap / settings_.round()));
    }
    const Ticket::Request wanted{.title = playable.title().id,
                                 .first_unit = std::min(first, map.units() - 1),
                                 .returning = true,
                                 .viewer = request.number,
                                 .reach = shape.span - 2 * shape.lead,
                                 .switches = true};
    choices.push_back({wanted, lap, std::min(first + longest_gap, map.units() - 1)});
  }
  return choices;
}

}  // namespace nadcast
