#include "network_node/playing/viewers.hpp"

#include "http/responses.hpp"

namespace nadcast {
namespace {

constexpr Duration kLongestChangeover = 60s;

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
  Seat& seat = seats_.try_emplace(request.key(), context_.ports.clock()).first->second;
  std::optional<Viewer>& viewer = seat.viewer;
  // One on an old copy of a recording may have missed how that ended, or went on.
  const auto extent = [](const Level& level) {
    return std::tuple(level.title->origin, level.map.start().offset, level.map.size());
  };
  if (!viewer || extent(viewer->window()->level()) != extent(*playable->level)) {
    const bool changes_over = viewer && viewer->is_under_way() &&
                              request.ladder.rung_of(viewer->origin()) >= request.ladder.top() &&
                              viewer->origin() != playable->title().origin &&
                              rung >= request.ladder.top();
    const Changeover::Side former =
        changes_over ? Changeover::Side{viewer->playable(), viewer->window()} : Changeover::Side{};
    std::unique_ptr<Ticket> ticket = changes_over ? viewer->hand_over_stream() : nullptr;
    const TicketId replaced = viewer && !changes_over ? viewer->leave() : TicketId{};
    viewer.emplace(context_, entrance_.memory(), playable, request.number,
                   request.exchange->request().account, replaced);
    seat.end_changeover();
    if (changes_over)
      seat.changeover.emplace(former, std::move(ticket),
                              Changeover::Side{playable, viewer->window()});
    seat.changed_over = context_.ports.now();
  }
  keep_rounds();
  return &*viewer;
}

Viewer* Viewers::find(const Key& key) {
  const auto found = seats_.find(key);
  return found == seats_.end() ? nullptr : &*found->second.viewer;
}

Changeover* Viewers::changeover_of(const Key& key) {
  const auto found = seats_.find(key);
  return found != seats_.end() && found->second.changeover ? &*found->second.changeover : nullptr;
}

void Viewers::on_revised(const PlayableRef& playable) {
  const TitleId family = playable->title().family();
  for (auto next = seats_.lower_bound({family, 0});
       next != seats_.end() && next->first.first == family; ++next)
    next->second.viewer->extend(playable);
}

void Viewers::on_title_removed(TitleId title) {
  for (auto& [key, seat] : seats_) {
    if (seat.changeover && seat.changeover->former()->level().title->id == title)
      seat.changeover->former()->on_copy_removed();
    if (seat.viewer->title() != title) continue;
    seat.viewer->window()->on_copy_removed();
    seat.end_changeover();
    seat.viewer->on_refused(title_removed());
  }
  std::erase_if(seats_, [&](const auto& entry) { return entry.second.viewer->title() == title; });
}

bool Viewers::is_watching(TitleId origin) const {
  const auto first = seats_.lower_bound({origin, 0});
  return first != seats_.end() && first->first.first == origin;
}

void Viewers::keep_rounds() {
  if (seats_.empty() && switches_.empty()) return;
  const Time due = context_.clock.end_of(context_.clock.round());
  round_timer_.no_later_than(due, [this, due] {
    entrance_.on_lateness(context_.ports.now() - due);
    on_round();
  });
}

void Viewers::on_round() {
  for (auto& [key, seat] : seats_) {
    if (seat.changeover) seat.changeover->on_round();
    seat.viewer->is_gone() ? seat.viewer->end_stream() : seat.viewer->on_round();
    if (seat.changeover &&
        (seat.viewer->is_gone() || (seat.changeover->is_idle() && !seat.viewer->has_gap()) ||
         context_.ports.now() - seat.changed_over > kLongestChangeover))
      seat.end_changeover();
  }
  std::erase_if(seats_, [](const auto& entry) {
    return entry.second.viewer->is_gone() && !entry.second.viewer->has_ticket();
  });
  std::erase_if(switches_, [now = context_.ports.now()](const auto& entry) {
    return !entry.second.attempt &&
           std::max(entry.second.next_step_up, entry.second.next_step_down) <= now;
  });
  keep_rounds();
}

}  // namespace nadcast
