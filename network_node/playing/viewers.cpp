#include "network_node/playing/viewers.hpp"

#include "http/responses.hpp"

namespace nadcast {
namespace {

// And up to as much again, at random.
constexpr Duration kLeastBetweenStepsUp = 4s;

}  // namespace

void Viewers::admit(const Request& request, const OffsetIn& start,
                    const Viewer::OnAdmitted& answer) {
  const Ladder& ladder = request.ladder;
  if (const Viewer* known = find(request.key()))
    return seat(request, ladder.rung_of(known->origin()).value_or(ladder.top()), start, 0us,
                {answer});
  if (refuses(request)) return;
  const bool is_lowered =
      settings_.step_down_after_s > 0 && !entrance_.fits(need_of(*ladder[ladder.top()]));
  const MemoryLedger::Need need = need_of(*ladder[is_lowered ? ladder.bottom() : ladder.top()]);
  entrance_.add(request.exchange, need, [=, this](Duration waited) {
    // The title may have grown, moved or gone meanwhile. Its room is held while that is looked up.
    const auto held = std::make_shared<MemoryLedger::Booking>(entrance_.memory(), need);
    manifests_.with_title(request.key().first, [=, this](const Result<PlayableRef>& original) {
      if (!original) return respond_error(request.exchange, original.error());
      manifests_.with_ladder(*original, [=, this, room = held](const Ladder& now) {
        seat({request.exchange, now, request.number}, is_lowered ? now.bottom() : now.top(), start,
             waited, {answer});
      });
    });
  });
}

void Viewers::seat(const Request& request, size_t rung, const OffsetIn& start, Duration waited,
                   const std::vector<Viewer::OnAdmitted>& answers) {
  Viewer* viewer = find_or_add(request, rung);
  if (!viewer) return;
  request.exchange->on_hang_up([this, key = request.key()] {
    if (Viewer* found = find(key)) found->on_hang_up();
  });
  for (const Viewer::OnAdmitted& answer : answers)
    viewer->admit(start(*request.ladder[rung]), waited, answer);
  if (rung < request.ladder.bottom() && settings_.step_down_after_s > 0 && viewer->is_queued())
    step_down_later(request, start, waited);
}

// To the lowest, for which room comes soonest. It steps up again once there is room to spare.
void Viewers::step_down_later(const Request& request, const OffsetIn& start, Duration waited) {
  const Duration patience =
      std::max(from_seconds(settings_.step_down_after_s), context_.admission_time());
  const Key key = request.key();
  // It holds no copy of the title, and not the request beyond its answer.
  const auto step_down = [=, this,
                          exchange = std::weak_ptr(request.exchange)](const Ladder& ladder) {
    Viewer* viewer = find(key);
    const Exchange waiting = exchange.lock();
    if (!waiting || !viewer || !viewer->is_queued()) return;
    seat({waiting, ladder, key.second}, ladder.bottom(), start, waited + patience,
         viewer->take_waiters());
  };
  seats_.at(key).step_down.after(patience, [this, key, step_down] {
    manifests_.with_title(key.first, [this, step_down](const Result<PlayableRef>& original) {
      if (original) manifests_.with_ladder(*original, step_down);
    });
  });
}

void Viewers::choose_rung(const Request& request, std::optional<size_t> asked,
                          const OffsetIn& position, const std::function<void(size_t rung)>& use) {
  const Ladder& ladder = request.ladder;
  const Key key = request.key();
  // Of one who comes from another node, we cannot tell that it had room for more than the lowest.
  const auto own_rung = [this, key](const Ladder& its) {
    const Viewer* viewer = find(key);
    return (viewer ? its.rung_of(viewer->origin()) : std::nullopt).value_or(its.bottom());
  };
  const size_t own = own_rung(ladder);
  // No rendition can stand in for an original of another codec.
  if (!asked || *asked >= own || *asked < ladder.top()) return use(asked.value_or(own));
  if (refuses(request)) return;
  const auto known = ascents_.find(key);
  if (known != ascents_.end() && known->second.granted == ladder[*asked]->title().id) {
    known->second.granted = {};
    return use(*asked);
  }
  std::vector<Ticket::Request> requests = requests_for(request, *asked, own, position);
  if (requests.empty() || ascents_.size() >= settings_.max_viewers ||
      (known != ascents_.end() && context_.ports.now() < known->second.next_attempt))
    return use(own);

  Ascent& ascent = ascents_[key];
  ascent.next_attempt = Time::max();
  ascent.attempt.emplace(context_, std::move(requests), [=, this](std::optional<TitleId> granted) {
    size_t rung = *asked;
    while (rung < own && ladder[rung]->title().id != granted) ++rung;
    const Duration pause =
        kLeastBetweenStepsUp + Duration(context_.ports.random_id() % kLeastBetweenStepsUp.count());
    Ascent& ended = ascents_.at(key);
    ended.attempt.reset();
    ended.granted = rung == *asked ? TitleId{} : granted.value_or(TitleId{});
    ended.next_attempt = context_.ports.now() + (rung == *asked ? 0us : pause);
    use(granted ? rung : std::max(own_rung(ladder), *asked));
    keep_rounds();
  });
}

// For each of those rungs that the node has memory for.
std::vector<Ticket::Request> Viewers::requests_for(const Request& request, size_t from, size_t end,
                                                   const OffsetIn& position) {
  std::vector<Ticket::Request> requests;
  for (size_t rung = from; rung < end; ++rung) {
    const Playable& playable = *request.ladder[rung];
    if (!entrance_.fits(need_of(playable))) continue;
    const StripeMap& map = playable.level->map;
    const Unit first = map.unit_at(position(playable)) + WindowShape::of(context_, playable).lead;
    requests.push_back({.title = playable.title().id,
                        .first_unit = std::min(first, map.units() - 1),
                        .returning = true,
                        .viewer = request.number,
                        .steps_up = true});
  }
  return requests;
}

MemoryLedger::Need Viewers::need_of(const Playable& playable) const {
  return WindowShape::of(context_, playable).need(playable);
}

bool Viewers::refuses(const Request& request) const {
  if (seats_.contains(request.key())) return false;
  const std::string& account = request.exchange->request().account;
  const auto is_its = [&](const auto& entry) { return entry.second.viewer->account() == account; };
  if (settings_.client_viewers == 0 || account.empty() ||
      std::cmp_less(std::ranges::count_if(seats_, is_its), settings_.client_viewers))
    return false;
  respond_over_limit(request.exchange,
                     "this address has all the viewers that client_viewers allows");
  return true;
}

Viewer* Viewers::find_or_add(const Request& request, size_t rung) {
  if (seats_.size() >= settings_.max_viewers && !seats_.contains(request.key())) {
    respond_error(request.exchange, node_is_full());
    return nullptr;
  }
  if (refuses(request)) return nullptr;
  const PlayableRef& playable = request.ladder[rung];
  std::optional<Viewer>& viewer =
      seats_.try_emplace(request.key(), context_.ports.clock()).first->second.viewer;
  // One on an old copy of a recording may have missed how that ended, or went on.
  const auto extent = [](const Level& level) {
    return std::tuple(level.title->origin, level.map.start().offset, level.map.size());
  };
  if (!viewer || extent(viewer->window()->level()) != extent(*playable->level)) {
    const TicketId replaced = viewer ? viewer->leave() : TicketId{};
    viewer.emplace(context_, entrance_.memory(), playable, request.number,
                   request.exchange->request().account, replaced);
  }
  keep_rounds();
  return &*viewer;
}

Viewer* Viewers::find(const Key& key) {
  const auto found = seats_.find(key);
  return found == seats_.end() ? nullptr : &*found->second.viewer;
}

void Viewers::on_revised(const PlayableRef& playable) {
  const TitleId family = playable->title().family();
  for (auto next = seats_.lower_bound({family, 0});
       next != seats_.end() && next->first.first == family; ++next)
    next->second.viewer->extend(playable);
}

void Viewers::on_title_removed(TitleId title) {
  for (auto& [key, seat] : seats_) {
    if (seat.viewer->title() == title) seat.viewer->on_refused(title_removed());
  }
  std::erase_if(seats_, [&](const auto& entry) { return entry.second.viewer->title() == title; });
}

bool Viewers::is_watching(TitleId origin) const {
  const auto first = seats_.lower_bound({origin, 0});
  return first != seats_.end() && first->first.first == origin;
}

void Viewers::keep_rounds() {
  if (seats_.empty() && ascents_.empty()) return;
  const Time due = context_.clock.end_of(context_.clock.round());
  round_timer_.no_later_than(due, [this, due] {
    entrance_.on_lateness(context_.ports.now() - due);
    on_round();
  });
}

void Viewers::on_round() {
  for (auto& [key, seat] : seats_)
    seat.viewer->is_gone() ? seat.viewer->end_stream() : seat.viewer->on_round();
  std::erase_if(seats_, [](const auto& entry) {
    return entry.second.viewer->is_gone() && !entry.second.viewer->has_ticket();
  });
  std::erase_if(ascents_, [now = context_.ports.now()](const auto& entry) {
    return entry.second.next_attempt <= now;
  });
  keep_rounds();
}

}  // namespace nadcast
