#include "lab/run/audience.hpp"

#include <array>

namespace nadcast {
namespace {

// These attempts take ten seconds, which is longer than a network node's restart.
constexpr unsigned kAttempts = 20;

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

void Audience::add_viewer(uint32_t title, Duration watch, Duration start, int speed) {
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
                                       .verify = std::bind_front(options_.verify, title),
                                       .on_finished = [this, leave] { at(0us, leave); }});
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
  if (record.runs_dry) {
    visit.start_up = record.start_up;
    visit.watched_from = visit.arrived + record.start_up;
    visit.watched_until = *record.runs_dry - began_;
  }
  for (const Time time : record.stalls_began) visit.stalls_began.push_back(time - began_);
  visit.stalled = record.stalled;
  visit.bytes = record.bytes;
  visit.wrong_bytes = record.wrong_bytes;
  visit.wrong_segments = record.wrong_segments;
  visit.failed_requests = record.failures - record.wrong_segments;
  if (!first_problem_.empty()) return;
  first_problem_ =
      visit.outcome == Visit::Outcome::kFailed ? record.master.problem() : record.first_problem;
}

}  // namespace nadcast
