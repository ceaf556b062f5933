#include "lab/chaos/viewer.hpp"

#include "http/play_path.hpp"
#include "http/url.hpp"
#include "lab/chaos/draw.hpp"
#include "media/recording_playlist.hpp"

namespace nadcast::chaos {
namespace {

constexpr unsigned kAttempts = 20;

}  // namespace

Viewer::Viewer(Trial& trial, Library& library, const ViewerPlan& plan, size_t number)
    : ClusterClient("http://gateway"),
      trial_(trial),
      library_(library),
      plan_(plan),
      name_(fmt::format("viewer {}", number)),
      history_{.title = plan.title, .arrived = trial.now()} {
  // check_segment() sees more than the player could: also what came before a connection was cut.
  player_.emplace(
      static_cast<ClusterClient&>(*this), plan.title,
      Player::Options{.buffer = plan.buffer,
                      .attempts = kAttempts,
                      .start = plan.title == kRecordingName ? std::optional(0us) : std::nullopt,
                      .speed = plan.speed,
                      .is_direct = plan.is_direct,
                      .verify = [](const Player::Segment&) { return true; },
                      .on_finished = [this] { leave(); }});
}

void Viewer::dismiss() {
  leave();
  if (!unanswered_.empty())
    trial_.violate(Checker::kErrors, "{} never got an answer to {}", name_, *unanswered_.begin());
}

// The session is kept here, so that it can end without notice once the viewer has gone.
Result<std::unique_ptr<DirectSession>> Viewer::go_direct(const Invitation& invitation) {
  session_ = trial_.cluster.go_direct(invitation).value();
  trial_.conditions.on_direct_client(invitation.client, invitation.cluster);
  trial_.count("direct_viewers");
  return std::make_unique<DirectSession>(session_->url());
}

void Viewer::close_if_gone() {
  if (session_ && is_gone()) after(0us, [this] { session_.reset(); });
}

void Viewer::exchange(const std::string& authority, const HttpRequest& request, PacedBody body,
                      OnReply on_reply, Reception reception) {
  const std::string server = history_.node.empty() ? authority : history_.node;
  if (reception.end != Reception::End::kWhole) {
    // What it cuts off itself is no failure of the cluster's.
    const auto on_response = [on_reply](const HttpResponse& /*got*/) { on_reply(Reply::none()); };
    return trial_.cluster.host().request(server, request, {}, on_response, reception);
  }
  if (request.target.ends_with(".m4s") &&
      std::exchange(rendition_, rendition_in(request.target)) != rendition_in(request.target))
    trial_.count("rendition_switches");
  const auto open = unanswered_.insert(server + request.target);
  awaited_ = {server, now()};
  trial_.cluster.host().request(
      server, request, body.parts.front(),
      [=, this, asked = now()](HttpResponse got) {
        const Reply reply{std::move(got.head), std::move(got.body), got.complete,
                          "http://" + unanswered_.extract(open).value()};
        trial_.check_clarity(reply);
        if (history_.node.empty()) {
          const bool is_invitation = reply.ok() && request.target.starts_with("/api/direct/");
          if (reply.head.status != 307 && !is_invitation) on_admission(server, reply);
        } else {
          if (reception.bytes_per_second > 0) history_.unruly = std::max(history_.unruly, {now()});
          check_segment(request.target, reply);
          note_end_of_recording(reply);
          const bool is_led_elsewhere = reply.head.status == 307 && trial_.plan.has_ladders &&
                                        request.target.ends_with(".m4s");
          if (is_led_elsewhere) trial_.reach("kept_on_smaller_rendition");
          reply.ok() || is_led_elsewhere ? note_service(server, asked)
                                         : check_failure(server, asked, reply);
          check_stalls();
        }
        if (awaited_ == std::pair(server, asked)) awaited_.reset();
        on_reply(reply);
        close_if_gone();
      },
      reception);
}

void Viewer::on_admission(const std::string& server, const Reply& reply) {
  trial_.count(reply.ok() ? "viewers_admitted" : "viewers_refused");
  trial_.note(name_, reply.ok() ? fmt::format("admitted to {} at {}", plan_.title, reply.url)
                                : reply.problem());
  if (reply.head.status == 404 && library_.was_kept(plan_.title, {history_.arrived, now()}))
    trial_.violate(Checker::kDurability, "{} is gone: {}", plan_.title, reply.problem());
  if (reply.head.status == 503 && was_owed_admission(trial_, library_, history_))
    trial_.violate(Checker::kAdmission, "{} was refused for nothing: {}", name_, reply.problem());

  const Target target =
      Target::parse(reply.url.substr(reply.url.find('/', std::strlen("http://"))));
  if (const auto path = ViewerPath::parse(target)) history_.number = path->viewer;
  if (reply.head.status == 503 && history_.number != 0 && plan_.insists) insist(reply.url);
  if (!reply.ok()) return;
  history_.node = server;
  note_service(server, history_.arrived);
  await_action(0);
}

// A file manager that has restarted or taken over cannot know whom the one before it refused.
void Viewer::insist(const std::string& master_url) {
  trial_.count("refused_viewers_insisting");
  const std::string url = master_url.substr(0, master_url.rfind('/')) + "/0/1.m4s";
  const auto open = unanswered_.insert(url);
  trial_.cluster.send({"GET", url}, {}, [this, open](const Reply& reply) {
    trial_.check_clarity(reply);
    // The slack may have answered, while its ticket waits on.
    after(5s, [this, open] {
      unanswered_.erase(open);
      const Period ever{Time(), now()};
      if (trial_.tickets.has_jumped_the_queue(history_.number) &&
          !trial_.conditions.manager_is_away(ever) &&
          !trial_.conditions.network_is_troubled(ever) &&
          !trial_.findings.rare_states.contains("failover"))
        trial_.violate(Checker::kAdmission, "{} was refused, and got the contingency", name_);
    });
  });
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
    history_.restarts.push_back(now());
    await_action(index + 1);
  };
  switch (action.kind) {
    case ViewerPlan::Action::Kind::kSeek:
      awaited_.reset();
      history_.held_up.reset();
      player_->seek(visible_seek(action.segment));
      return play_on();
    case ViewerPlan::Action::Kind::kPause:
      trial_.note(name_, "pauses");
      paused_ = true;
      awaited_.reset();
      player_->pause();
      return after(action.pause, [this, play_on, &action] {
        if (left_) return;
        const Duration silence = action.pause + trial_.plan.shape.segment_time;
        if (seconds(silence) >= trial_.plan.cluster.release_after_s) history_.moved = now();
        player_->resume();
        play_on();
      });
    case ViewerPlan::Action::Kind::kChangeNode:
      change_node();
      return await_action(index + 1);
    case ViewerPlan::Action::Kind::kSlowDown:
    case ViewerPlan::Action::Kind::kReset:
      return misbehave(index);
    case ViewerPlan::Action::Kind::kSwitch:
      player_->set_largest_variant(action.segment);
      return await_action(index + 1);
    case ViewerPlan::Action::Kind::kVanish:
      trial_.note(name_, "vanishes");
      trial_.reach("viewer_vanished");
      return player_->vanish();
  }
}

// It may stall itself by this, but nobody else.
void Viewer::misbehave(size_t index) {
  const ViewerPlan::Action& action = plan_.actions[index];
  const bool resets = action.kind == ViewerPlan::Action::Kind::kReset;
  const double half_its_rate = kUnitBytes / seconds(trial_.plan.cluster.round()) / 2;
  trial_.note(name_, resets ? "resets its connections" : "reads slowly");
  trial_.reach(resets ? "viewer_reset" : "viewer_slow");
  player_->set_reception(resets ? Reception{.end = Reception::End::kReset}
                                : Reception{half_its_rate});
  history_.unruly = now() + action.pause;
  after(action.pause, [this, index] {
    player_->set_reception({});
    await_action(index + 1);
  });
}

// No server could tell a seek to the segment at hand, or the one after, from steady play.
size_t Viewer::visible_seek(size_t segment) const {
  const size_t next = player_->next_segment();
  const bool is_near = segment + 1 >= next && segment <= next + 1;
  return is_near ? (segment + 3) % trial_.plan.shape.segments : segment;
}

void Viewer::change_node() {
  if (plan_.is_direct) return;
  const Config& whole = trial_.cluster.whole();
  std::vector<std::string> nodes = nodes_of(
      whole.only_cluster(whole.cluster_of(*whole.find_node(history_.node))), NodeRole::kNetwork);
  std::erase_if(nodes, [&](const std::string& node) {
    return !trial_.plan.cluster.find_node(node) && !trial_.cluster.has_joined(node);
  });
  if (nodes.size() == 1) return;
  history_.node =
      nodes[(std::ranges::find(nodes, history_.node) - nodes.begin() + 1) % nodes.size()];
  trial_.note(name_, "moves to " + history_.node);
  trial_.count("node_changes");
  history_.moved = history_.restarts.emplace_back(now());
}

void Viewer::leave() {
  check_stalls();
  left_ = true;
  player_->stop();
  close_if_gone();
}

void Viewer::note_end_of_recording(const Reply& reply) {
  if (plan_.title != kRecordingName || !reply.ok()) return;
  const std::optional<MediaPlaylist> playlist = MediaPlaylist::parse(reply.body);
  if (!playlist || !playlist->has_end) return;
  const size_t last = playlist->segments.size() - 1;
  last_listed_ = {playlist->first_number + last,
                  playlist->segments[last].end - playlist->start_of(last)};
}

void Viewer::check_segment(const std::string& target, const Reply& reply) {
  const auto number = strip_suffix(target.substr(target.rfind('/') + 1), ".m4s");
  if (!number || reply.head.status != 200) return;
  if (plan_.speed != 1) return check_scan_segment(reply);
  const size_t index =
      parse_number<size_t>(number->substr(number->starts_with(kWholeSegmentPrefix) ? 1 : 0))
          .value();
  const uint32_t height = rendition_in(target);
  trial_.count("segments");
  if (!trial_.cluster.host().faults().entries().empty() &&
      trial_.conditions.can_serve(history_.node, {now(), now()}))
    trial_.count("segments_promised_under_faults");
  const auto matches = [&](const Library::Edition& edition) {
    if ((edition_ && edition_ != &edition) || index >= edition.title.segments.size()) return false;
    const auto& ladder = edition.title.ladder;
    const auto smaller = std::ranges::find(ladder, height, &SyntheticTitle::height);
    if (height != 0 && smaller == ladder.end()) return false;
    const std::string& stored = (height == 0 ? edition.title : *smaller).segments[index];
    if (!reply.complete) return stored.starts_with(reply.body);
    // A recording that a fault has broken off ends with just the parts that its playlist gives.
    return stored == reply.body ||
           (last_listed_ && last_listed_->first == index &&
            !trial_.conditions.is_undisturbed({Time(), now()}) &&
            edition.title.first_parts_of(index, last_listed_->second) == reply.body);
  };
  if (reply.body.empty() || (edition_ && matches(*edition_))) return;
  edition_ = library_.identify(plan_.title, history_.arrived,
                               fmt::format("segment {} for {}", index, name_), matches);
}

void Viewer::check_scan_segment(const Reply& reply) {
  trial_.count("scan_segments");
  if (reply.complete && !library_.editions().front().title.frames_in(reply.body))
    trial_.violate(Checker::kBytes, "{} got frames that were not stored, from {}", name_,
                   reply.url);
}

void Viewer::check_failure(const std::string& server, Time asked, const Reply& reply) {
  trial_.note(name_, fmt::format("{} failed: {}", reply.url, reply.problem()));
  trial_.count("requests_failed");
  const Period period{asked - Conditions::kRejoinTime, now()};
  const Conditions& conditions = trial_.conditions;
  // A node that does not know the title yet, or any more, must ask the file manager.
  const bool needs_lookup = server != served_by_ || conditions.is_away(server, {served_, now()}) ||
                            seconds(now() - served_) >= trial_.plan.cluster.release_after_s;
  // A real player would have hung up on it, as its stream has gone elsewhere.
  const bool was_abandoned = !history_.restarts.empty() && history_.restarts.back() > asked;
  if (!was_abandoned && conditions.can_serve(server, period) &&
      library_.was_kept(plan_.title, {history_.arrived, now()}) &&
      !(needs_lookup && conditions.manager_is_away(period))) {
    trial_.violate(Checker::kService, "{} could not get {}: {}", name_, reply.url, reply.problem());
  }
  if (reply.head.status == 404) return leave();
  if (plan_.fails_over && reply.head.status == 0 && server == history_.node) change_node();
}

// Called before anything that refills or drops the buffer, so that no stall goes unseen.
void Viewer::check_stalls() {
  if (awaited_ && trial_.conditions.is_away(awaited_->first, {awaited_->second, now()}))
    history_.held_up = now();
  const std::optional<Time> runs_dry = player_->record().runs_dry;
  if (left_ || paused_ || !runs_dry || *runs_dry >= now() || runs_dry == last_stall_) return;
  last_stall_ = runs_dry;

  const Time began = *runs_dry;
  const std::string what = fmt::format(
      "of {} on {} ran dry at {:.3f} s for {:.3f} s, before segment {}", plan_.title, history_.node,
      trial_.seconds_at(began), seconds(now() - began), player_->next_segment());
  const std::string excuse(excuse_for_stall(trial_, library_, history_, began));
  if (excuse.empty()) return trial_.violate(Checker::kStalls, "{} {}", name_, what);
  trial_.note(name_, fmt::format("{}, excused by {}", what, excuse));
  ++trial_.findings.excused_stalls[excuse];
  trial_.count(excuse == "no_contingency" ? "stalls_without_contingency" : "stalls_excused");
  const bool is_users_doing = excuse == "own_fault" || excuse == "title_removed";
  if (!is_users_doing && trial_.conditions.is_undisturbed({Time(), began}))
    trial_.count("stalls_before_any_fault");
}

}  // namespace nadcast::chaos
