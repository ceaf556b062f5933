#include "lab/player.hpp"

#include <fmt/core.h>

#include "http/api_json.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

constexpr Duration kRetryDelay = 500ms;
// A recording grows by a stripe at a time.
constexpr Duration kBehindEdge = 2s;

}  // namespace

Player::Player(ClusterClient& cluster, const std::string& title, Options options)
    : cluster_(cluster), options_(std::move(options)), began_(cluster.now()) {
  std::string target = fmt::format("/watch/{}.m3u8", percent_encode(title));
  if (options_.start) target += fmt::format("?start={:.3f}", seconds(*options_.start));
  if (options_.speed != 1)
    target += fmt::format("{}speed={}", options_.start ? '&' : '?', options_.speed);
  if (!options_.is_direct) {
    ask_for_master(target);
    return;
  }
  cluster.send(
      {"GET", "/api/direct/" + percent_encode(title)}, {},
      lifetime_.guard([this, target](const Reply& reply) { on_invitation(reply, target); }));
}

void Player::on_invitation(Reply reply, const std::string& target) {
  if (!reply.ok()) return on_master(reply);
  auto session = Invitation::parse(reply.body).and_then([this](const Invitation& invitation) {
    return cluster_.go_direct(invitation);
  });
  if (!session) {
    reply.head.status = 500;
    reply.body = error_json(session.error().reason);
    return on_master(reply);
  }
  session_ = std::move(*session);
  ask_for_master(session_->url() + target);
}

void Player::ask_for_master(const std::string& target) {
  cluster_.send({"GET", target}, {},
                lifetime_.guard([this](const Reply& master) { on_master(master); }));
}

void Player::pause() {
  playing_.cancel();
  paused_ = cluster_.now();
}

void Player::resume() {
  note_any_stall();
  const Time paused = std::exchange(paused_, std::nullopt).value_or(cluster_.now());
  if (record_.runs_dry)
    record_.runs_dry = cluster_.now() + std::max(*record_.runs_dry - paused, 0us);
  // One that had run dry starts again with its next segment.
  if (record_.runs_dry == cluster_.now()) record_.runs_dry.reset();
  if (!tracks_.empty() && !record_.finished) fetch_next();
}

void Player::seek(size_t segment) {
  playing_.cancel();
  note_any_stall();
  paused_.reset();
  seek_to_ = segment;
  record_.runs_dry.reset();
  if (!tracks_.empty()) fetch_next();
}

void Player::vanish() {
  if (record_.finished) return;
  if (next_segment() < segment_count()) {
    const Track& track = tracks_.front();
    cluster_.send({"GET", resolve_uri(track.url, track.playlist->segments[track.next].uri)}, {},
                  [](const Reply& /*reply*/) {}, {.end = Reception::End::kVanish});
  }
  stop();
  if (record_.runs_dry) record_.runs_dry = cluster_.now();
  finish();
}

void Player::stop() {
  playing_.cancel();
  if (!std::exchange(record_.finished, true)) note_any_stall();
}

void Player::on_master(const Reply& master) {
  if (record_.finished) return;
  record_.wait = cluster_.now() - began_;
  record_.master = master;
  if (!master.ok() || !options_.plays) return finish();

  for (const std::string& uri : tracks_in_master(master.body))
    tracks_.push_back({resolve_uri(master.url, uri)});
  variants_ = variants_in_master(master.body);
  if (!tracks_.empty()) return fetch_next();
  note_failure("the master playlist names no track");
  finish();
}

void Player::fetch_next() {
  for (Track& track : tracks_) {
    if (!track.playlist || track.has_changed) return fetch_playlist(track);
    if (track.has_init) continue;
    return get(resolve_uri(track.url, track.playlist->init_uri),
               [this, &track](const Reply& reply) {
                 if (!reply.ok()) note_failure(reply.problem());
                 track.has_init = true;
                 fetch_next();
               });
  }
  if (seek_to_) move_to(*std::exchange(seek_to_, std::nullopt));
  Track* track = furthest_behind();
  if (!track) return finish();
  if (!track->has_next())
    return cluster_.after(kRetryDelay, playing_.guard([this, track] { fetch_playlist(*track); }));
  get(resolve_uri(track->url, track->playlist->segments[track->next].uri),
      [this, track, asked = cluster_.now()](const Reply& reply) {
        on_segment(*track, reply, asked);
      });
}

void Player::fetch_playlist(Track& track) {
  get(track.url, [this, &track](const Reply& reply) { on_playlist(track, reply); });
}

void Player::get(const std::string& url, std::function<void(const Reply&)> use, unsigned attempt) {
  const unsigned next_attempt = attempt + (reception_.end == Reception::End::kReset ? 0 : 1);
  cluster_.send(
      {"GET", url}, {}, playing_.guard([=, this, use = std::move(use)](const Reply& reply) {
        if (reply.ok() || next_attempt > options_.attempts) return use(reply);
        cluster_.after(kRetryDelay, playing_.guard([=, this] { get(url, use, next_attempt); }));
      }),
      reception_, playing_.guard([] { return true; }));
}

void Player::on_playlist(Track& track, const Reply& reply) {
  std::optional<MediaPlaylist> playlist =
      reply.ok() ? MediaPlaylist::parse(reply.body) : std::nullopt;
  if (!playlist) {
    note_failure(reply.ok() ? "a media playlist cannot be read" : reply.problem());
    return finish();
  }
  if (track.playlist) {
    const Duration fetched = track.fetched();
    const size_t number =
        std::max(track.playlist->first_number + track.next, playlist->first_number);
    track.next = std::min(number - playlist->first_number, playlist->segments.size());
    track.passed = fetched - playlist->start_of(track.next);
  } else if (!playlist->has_end && !playlist->starts_at_first) {
    const Duration end = playlist->segments.back().end;
    track.next = playlist->segments.size() - 1;
    while (track.next > 0 && end - playlist->start_of(track.next) < kBehindEdge) --track.next;
    track.passed = -playlist->start_of(track.next);
  }
  track.has_changed = false;
  track.has_init |= playlist->init_uri.empty();
  track.playlist = std::move(playlist);
  fetch_next();
}

void Player::on_segment(Track& track, const Reply& reply, Time asked) {
  const Segment segment{static_cast<size_t>(&track - tracks_.data()),
                        track.playlist->first_number + track.next++, reply.body,
                        options_.speed != 1, rendition_in(reply.url)};
  ++record_.segments;
  record_.bytes += reply.ok() ? reply.body.size() : 0;
  if (!reply.ok()) {
    note_failure(reply.problem());
  } else if (!options_.verify(segment)) {
    note_failure(fmt::format("segment {} has wrong bytes", segment.index));
    ++record_.wrong_segments;
    record_.wrong_bytes += reply.body.size();
  }

  const Time now = cluster_.now();
  if (reply.ok() && segment.track == 0 && variants_.size() > 1) adapt(segment, now - asked);
  const Track* last = furthest_behind();
  const Duration playable = std::min((last ? *last : track).fetched(), options_.watch);
  if (playable > playable_) {
    if (record_.start_up == 0us) record_.start_up = now - began_;
    note_any_stall();
    record_.runs_dry = std::max(now, record_.runs_dry.value_or(now)) + (playable - playable_);
    playable_ = playable;
  }
  if (!last || playable_ == options_.watch) return finish();
  const Duration in_hand = record_.runs_dry.value_or(now) - now;
  cluster_.after(std::max(in_hand - options_.buffer, 0us),
                 playing_.guard([this] { fetch_next(); }));
}

// The cluster may have given it a smaller rendition than it asked for.
void Player::adapt(const Segment& segment, Duration took) {
  Track& track = tracks_.front();
  const uint32_t height = segment.rendition != 0 ? segment.rendition : variants_.front().height;
  record_.fetched_by_height[height] +=
      track.playlist->start_of(track.next) - track.playlist->start_of(track.next - 1);
  if (const uint32_t before = std::exchange(last_height_, height); before != 0 && before != height)
    ++record_.switches;

  // The first is held back until its stream has a lead, which tells nothing of the link.
  if (record_.runs_dry) chooser_.on_download(segment.bytes.size(), took);
  const size_t chosen = std::max(chooser_.choose(variants_), largest_variant_ % variants_.size());
  const std::string url = resolve_uri(record_.master.url, variants_[chosen].uri);
  if (std::exchange(track.url, url) == url) return;
  track.has_changed = true;
  track.has_init = false;
}

void Player::move_to(size_t segment) {
  tracks_.front().next = segment;
  // What it skips does not count as watched, and what it sees again does.
  if (options_.watch != Duration::max()) options_.watch += tracks_.front().fetched() - playable_;
  playable_ = tracks_.front().fetched();
  for (size_t i = 1; i < tracks_.size(); ++i) {
    const auto& segments = tracks_[i].playlist->segments;
    tracks_[i].next =
        std::ranges::upper_bound(segments, playable_, {}, &MediaPlaylist::Segment::end) -
        segments.begin();
  }
}

void Player::note_failure(const std::string& problem) {
  if (record_.failures++ == 0) record_.first_problem = problem;
}

void Player::note_any_stall() {
  const Time until = paused_.value_or(cluster_.now());
  if (!record_.runs_dry || until <= *record_.runs_dry) return;
  ++record_.stalls;
  record_.stalls_began.push_back(*record_.runs_dry);
  record_.stalls_lasted.push_back(until - *record_.runs_dry);
  record_.stalled += until - *record_.runs_dry;
}

void Player::finish() {
  record_.finished = true;
  if (options_.on_finished) options_.on_finished();
}

Player::Track* Player::furthest_behind() {
  Track* found = nullptr;
  for (Track& track : tracks_) {
    if (!track.is_done() && (!found || track.fetched() < found->fetched())) found = &track;
  }
  return found;
}

}  // namespace nadcast
