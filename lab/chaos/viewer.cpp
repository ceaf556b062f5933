#include "lab/chaos/viewer.hpp"

#include "gateway/http/url.hpp"

namespace nadcast::chaos {
namespace {

// After an outage that no promise covers, for a viewer to get a new stream and a lead on it.
constexpr Duration kRecoveryTime = 15s;

constexpr unsigned kAttempts = 20;

}  // namespace

Viewer::Viewer(Trial& trial, Library& library, const ViewerPlan& plan, size_t number)
    : ClusterClient("http://gateway"),
      trial_(trial),
      library_(library),
      plan_(plan),
      name_(fmt::format("viewer {}", number)),
      arrived_(trial.now()) {
  // check_segment() sees more than the player could: also what came before a connection was cut.
  player_.emplace(static_cast<ClusterClient&>(*this), plan.title,
                  Player::Options{.buffer = plan.buffer,
                                  .attempts = kAttempts,
                                  .verify = [](const Player::Segment&) { return true; },
                                  .on_finished = [this] { leave(); }});
}

void Viewer::dismiss() {
  leave();
  if (!unanswered_.empty())
    trial_.violate(Checker::kErrors, "{} never got an answer to {}", name_, *unanswered_.begin());
}

void Viewer::exchange(const std::string& authority, const HttpRequest& request, PacedBody body,
                      OnReply on_reply) {
  const std::string server = node_.empty() ? authority : node_;
  const auto open = unanswered_.insert(server + request.target);
  trial_.cluster.host().request(
      server, request, body.parts.front(), [=, this, asked = now()](HttpResponse got) {
        const Reply reply{std::move(got.head), std::move(got.body), got.complete,
                          "http://" + unanswered_.extract(open).value()};
        trial_.check_clarity(reply);
        if (node_.empty()) {
          if (reply.head.status != 307) on_admission(server, reply);
        } else {
          check_segment(request.target, reply);
          reply.ok() ? note_service(server, asked) : check_failure(server, asked, reply);
          check_stalls();
        }
        on_reply(reply);
      });
}

void Viewer::on_admission(const std::string& server, const Reply& reply) {
  trial_.count(reply.ok() ? "viewers_admitted" : "viewers_refused");
  trial_.note(name_, reply.ok() ? fmt::format("admitted to {} at {}", plan_.title, reply.url)
                                : reply.problem());
  if (reply.head.status == 404 && library_.was_kept(plan_.title, {arrived_, now()}))
    trial_.violate(Checker::kDurability, "{} is gone: {}", plan_.title, reply.problem());
  if (!reply.ok()) return;
  node_ = server;
  note_service(server, arrived_);
  await_action(0);
}

void Viewer::note_service(const std::string& server, Time asked) {
  served_by_ = server;
  served_ = asked;
}

void Viewer::await_action(size_t index) {
  if (index == plan_.actions.size()) return after(plan_.stay, [this] { leave(); });
  after(plan_.actions[index].after, [this, index] { act(index); });
}

void Viewer::act(size_t index) {
  if (left_) return;
  check_stalls();
  const ViewerPlan::Action& action = plan_.actions[index];
  const auto play_on = [this, index] {
    trial_.note(name_, fmt::format("plays on with segment {}", player_->next_segment()));
    trial_.count("seeks_and_resumes");
    paused_ = false;
    restarts_.push_back(now());
    await_action(index + 1);
  };
  switch (action.kind) {
    case ViewerPlan::Action::Kind::kSeek:
      player_->seek(visible_seek(action.segment));
      return play_on();
    case ViewerPlan::Action::Kind::kPause:
      trial_.note(name_, "pauses");
      paused_ = true;
      player_->pause();
      return after(action.pause, [this, play_on, &action] {
        if (left_) return;
        const Duration silence = action.pause + trial_.plan.shape.segment_time;
        if (seconds(silence) >= trial_.plan.cluster.release_after_s) moved_ = now();
        player_->resume();
        play_on();
      });
    case ViewerPlan::Action::Kind::kChangeNode:
      change_node();
      return await_action(index + 1);
  }
}

// No server could tell a seek to the segment at hand, or the one after, from steady play.
size_t Viewer::visible_seek(size_t segment) const {
  const size_t next = player_->next_segment();
  const bool is_near = segment + 1 >= next && segment <= next + 1;
  return is_near ? (segment + 3) % trial_.plan.shape.segments : segment;
}

void Viewer::change_node() {
  const std::vector<std::string> nodes = nodes_of(trial_.plan.cluster, NodeRole::kNetwork);
  if (nodes.size() == 1) return;
  node_ = nodes[(std::ranges::find(nodes, node_) - nodes.begin() + 1) % nodes.size()];
  trial_.note(name_, "moves to " + node_);
  trial_.count("node_changes");
  moved_ = restarts_.emplace_back(now());
}

void Viewer::leave() {
  check_stalls();
  left_ = true;
  player_->stop();
}

void Viewer::check_segment(const std::string& target, const Reply& reply) {
  const auto number = strip_suffix(target.substr(target.rfind('/') + 1), ".m4s");
  if (!number || reply.head.status != 200) return;
  const size_t index = parse_number<size_t>(*number).value();
  trial_.count("segments");
  if (!trial_.cluster.host().faults().entries().empty() && !may_stall(now()))
    trial_.count("segments_promised_under_faults");
  const auto matches = [&](const Library::Edition& edition) {
    if ((edition_ && edition_ != &edition) || index >= edition.title.segments.size()) return false;
    const std::string& stored = edition.title.segments[index];
    return reply.complete ? stored == reply.body : stored.starts_with(reply.body);
  };
  if (reply.body.empty() || (edition_ && matches(*edition_))) return;
  edition_ = library_.identify(plan_.title, arrived_,
                               fmt::format("segment {} for {}", index, name_), matches);
}

void Viewer::check_failure(const std::string& server, Time asked, const Reply& reply) {
  trial_.note(name_, fmt::format("{} failed: {}", reply.url, reply.problem()));
  trial_.count("requests_failed");
  const Period period{asked - Conditions::kRejoinTime, now()};
  const Conditions& conditions = trial_.conditions;
  // A node that does not know the title yet, or any more, must ask the file manager.
  const bool is_stranger = server != served_by_ || conditions.is_away(server, {served_, now()}) ||
                           seconds(now() - served_) >= trial_.plan.cluster.release_after_s;
  // A real player would have hung up on it, as its stream has gone elsewhere.
  const bool was_abandoned = !restarts_.empty() && restarts_.back() > asked;
  if (!was_abandoned && conditions.can_serve(server, period) &&
      library_.was_kept(plan_.title, {arrived_, now()}) &&
      !(is_stranger && conditions.manager_is_away(period))) {
    trial_.violate(Checker::kService, "{} could not get {}: {}", name_, reply.url, reply.problem());
  }
  if (reply.head.status == 404) return leave();
  if (plan_.fails_over && reply.head.status == 0 && server == node_) change_node();
}

// Called before anything that refills or drops the buffer, so that no stall goes unseen.
void Viewer::check_stalls() {
  const std::optional<Time> runs_dry = player_->record().runs_dry;
  if (left_ || paused_ || !runs_dry || *runs_dry >= now() || runs_dry == last_stall_) return;
  last_stall_ = runs_dry;
  check_stall(*runs_dry);
}

void Viewer::check_stall(Time began) {
  const std::string what =
      fmt::format("of {} on {} ran dry at {:.3f} s for {:.3f} s, before segment {}", plan_.title,
                  node_, trial_.seconds_at(began), seconds(now() - began), player_->next_segment());
  const bool is_excused = may_stall(began);
  if (!is_excused && !lacked_contingency({began - kRecoveryTime, began}))
    return trial_.violate(Checker::kStalls, "{} {}", name_, what);
  trial_.note(name_, what + ", as it may");
  trial_.count(is_excused ? "stalls_excused" : "stalls_without_contingency");
}

bool Viewer::may_stall(Time time) const {
  const Period lately{time - kRecoveryTime, time};
  return !trial_.conditions.can_serve(node_, lately) || lacked_manager(lately) ||
         (moved_ && *moved_ >= lately.from) || !library_.was_kept(plan_.title, {arrived_, now()});
}

// Whether it had needed a new stream, and its node was refused one for lack of room.
bool Viewer::lacked_contingency(Period period) const {
  const auto may_be_its = [&](Period wait) {
    // Requests to a file manager that is away are not seen, so such a wait may be of any age.
    const bool is_of_unknown_age =
        trial_.conditions.manager_is_away({wait.from - 2 * Conditions::kRejoinTime, wait.from});
    const Period lately{is_of_unknown_age ? arrived_ : wait.from - kRecoveryTime,
                        std::min(wait.until, period.until)};
    const auto led_to_it = [&](Time restart) { return lately.overlaps({restart, restart}); };
    return wait.overlaps(period) && (std::ranges::any_of(restarts_, led_to_it) ||
                                     !trial_.conditions.can_serve(node_, lately));
  };
  return !trial_.plan.is_roomy() &&
         std::ranges::any_of(trial_.tickets.waits_on(node_, now()), may_be_its);
}

// Whether it had no stream, for want of the file manager.
bool Viewer::lacked_manager(Period period) const {
  const Conditions& conditions = trial_.conditions;
  // Back through the outage, and those just before it, to when streams were last being admitted.
  Time since = period.from;
  while (since > arrived_ && conditions.manager_is_away({since - Conditions::kRejoinTime, since}))
    since -= Conditions::kRejoinTime;
  const auto asked_in_vain = [&](Time asked) {
    // The node learns of it with the player's next request.
    const Period asking{asked, asked + trial_.plan.shape.segment_time + Conditions::kRejoinTime};
    return asking.overlaps({since, period.until}) && conditions.manager_is_away(asking);
  };
  return std::ranges::any_of(restarts_, asked_in_vain) ||
         !conditions.can_serve(node_, {since, period.until});
}

}  // namespace nadcast::chaos
