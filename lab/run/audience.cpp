#include "lab/run/audience.hpp"

#include <fmt/core.h>

#include <array>

#include "http/play_path.hpp"

namespace nadcast {
namespace {

// These attempts take ten seconds, which is longer than a network node's restart.
constexpr unsigned kAttempts = 20;
// The workloads' own streams of random numbers lie below.
constexpr uint64_t kFirstHabitStream = uint64_t{3} << 30;

Visit::Outcome outcome_of(const Player::Record& record, Duration max_wait) {
  using enum Visit::Outcome;
  if (!record.wait) return kWaiting;
  if (record.master.ok()) return kServed;
  return record.master.head.status == 503 && *record.wait >= max_wait ? kDefected : kFailed;
}

}  // namespace

std::string_view name_of(Visit::Outcome outcome) {
  constexpr std::array kNames{"waiting", "served", "defected", "failed"};
  return kNames[static_cast<size_t>(outcome)];
}

Audience::Audience(ClusterClient& cluster, Options options)
    : cluster_(cluster), options_(std::move(options)), began_(cluster.now()) {}

void Audience::at(Duration time, Task task) {
  cluster_.after(std::max(time - elapsed(), 0us),
                 [is_open = std::weak_ptr(is_open_), task = std::move(task)] {
                   if (!is_open.expired()) task();
                 });
}

void Audience::add_viewer(uint32_t title, Duration watch, Duration start, int speed,
                          const Habits& habits) {
  const size_t index = visits_.size();
  // Without deliveries nobody can leave early, so a short visit is to the title's end.
  Duration dry_run_stay{};
  if (!options_.dry_run_lengths.empty()) {
    const Duration whole = options_.dry_run_lengths[title];
    dry_run_stay = std::min(watch, whole - start);
    start = whole - dry_run_stay;
  }
  visits_.push_back(
      {.title = title, .arrived = elapsed(), .dry_run_stay = dry_run_stay, .speed = speed});
  const auto leave = [this, index] {
    note_visit(index, players_.at(index).record());
    players_.erase(index);
    if (options_.on_finished) options_.on_finished(visits_[index]);
  };
  players_.try_emplace(index, cluster_, options_.titles[title],
                       Player::Options{.buffer = options_.buffer,
                                       .watch = watch,
                                       .attempts = kAttempts,
                                       .plays = options_.dry_run_lengths.empty(),
                                       .start = start > 0us ? std::optional(start) : std::nullopt,
                                       .speed = speed,
                                       .is_direct = options_.is_direct,
                                       .verify = std::bind_front(options_.verify, title),
                                       .on_finished = [this, leave] { at(0us, leave); }});
  if (habits != Habits())
    await_habit(index, habits,
                std::make_shared<RandomStream>(options_.seed, kFirstHabitStream + index));
}

Player* Audience::playing(size_t index) {
  const auto found = players_.find(index);
  return found == players_.end() || found->second.record().finished ? nullptr : &found->second;
}

void Audience::await_habit(size_t index, const Habits& habits,
                           const std::shared_ptr<RandomStream>& random) {
  const auto rate_of = [](Duration every) { return every > 0us ? 1 / seconds(every) : 0; };
  const double rate = rate_of(habits.pause_every) + rate_of(habits.seek_every);
  const Duration gap = from_seconds(random->exponential(rate));
  const bool seeks = random->uniform() * rate < rate_of(habits.seek_every);
  const double place = random->uniform();
  const Task go_on = [=, this] { await_habit(index, habits, random); };
  at(elapsed() + gap, [=, this] {
    Player* player = playing(index);
    if (!player) return;
    if (player->record().start_up == 0us) return go_on();
    if (seeks) {
      player->seek(static_cast<size_t>(place * static_cast<double>(player->segment_count())));
      return go_on();
    }
    player->pause();
    at(elapsed() + habits.pause_for, [=, this] {
      if (Player* paused = playing(index)) paused->resume();
      go_on();
    });
  });
}

bool Audience::strike(const ViewerFault& fault) {
  bool has_struck = false;
  for (auto& [index, player] : players_) {
    if (!playing(index) || player.record().start_up == 0us) continue;
    if (fault.viewers.empty() ? victims_.uniform() >= fault.share
                              : std::ranges::count(fault.viewers, index + 1) == 0)
      continue;
    has_struck = true;
    if (fault.reception.end == Reception::End::kVanish) {
      player.vanish();
      continue;
    }
    troubles_.insert({index, {elapsed(), elapsed() + fault.lasts, fault.reception}});
    follow_troubles(index);
    at(elapsed() + fault.lasts, [this, one = index] { follow_troubles(one); });
  }
  return has_struck;
}

// Of the troubles that hold, the latest counts.
void Audience::follow_troubles(size_t index) {
  Reception reception;
  for (auto [entry, end] = troubles_.equal_range(index); entry != end; ++entry) {
    if (entry->second.until > elapsed()) reception = entry->second.reception;
  }
  if (Player* player = playing(index)) player->set_reception(reception);
}

// A request that began in the trouble may end a buffer's length after it.
std::string Audience::own_fault(size_t index, const Stall& stall) const {
  for (auto [entry, end] = troubles_.equal_range(index); entry != end; ++entry) {
    const auto& [from, until, reception] = entry->second;
    if (stall.began + stall.lasted < from || stall.began > until + options_.buffer) continue;
    if (reception.end == Reception::End::kReset) return "the viewer reset its own connections";
    return fmt::format("the viewer's own link carried only {} MiB/s",
                       reception.bytes_per_second / kMiB);
  }
  return {};
}

std::deque<Visit> Audience::dismiss() {
  is_open_.reset();
  for (auto& [index, player] : players_) {
    player.stop();
    note_visit(index, player.record());
  }
  players_.clear();
  return std::move(visits_);
}

void Audience::note_visit(size_t index, const Player::Record& record) {
  Visit& visit = visits_[index];
  visit.outcome = outcome_of(record, options_.max_wait);
  visit.wait = record.wait.value_or(elapsed() - visit.arrived);
  if (visit.outcome == Visit::Outcome::kServed && !options_.dry_run_lengths.empty()) {
    visit.watched_from = visit.answered();
    visit.watched_until = visit.answered() + visit.dry_run_stay;
  }
  if (record.start_up > 0us) {
    visit.start_up = record.start_up;
    visit.watched_from = visit.arrived + record.start_up;
    visit.watched_until = record.runs_dry.value_or(cluster_.now()) - began_;
  }
  for (size_t i = 0; i < record.stalls; ++i) {
    Stall& stall =
        visit.stalls.emplace_back(record.stalls_began[i] - began_, record.stalls_lasted[i]);
    stall.cause = own_fault(index, stall);
  }
  if (record.wait && !record.master.ok()) visit.refusal = record.master.problem();
  const std::string& url = record.master.url;
  const size_t host = std::strlen("http://");
  if (const size_t path = url.find('/', host); path != std::string::npos && options_.node_at) {
    visit.node = options_.node_at(url.substr(host, path - host));
    const Target target = Target::parse(url.substr(path));
    if (const std::optional<ViewerPath> own = ViewerPath::parse(target)) visit.number = own->viewer;
  }
  visit.stalled = record.stalled;
  visit.bytes = record.bytes;
  visit.fetched_by_height = record.fetched_by_height;
  visit.switches = record.switches;
  visit.wrong_bytes = record.wrong_bytes;
  visit.wrong_segments = record.wrong_segments;
  visit.failed_requests = record.failures - record.wrong_segments;
  if (!first_problem_.empty()) return;
  first_problem_ =
      visit.outcome == Visit::Outcome::kFailed ? record.master.problem() : record.first_problem;
}

}  // namespace nadcast
