#include "network_node/reading/disk_watch.hpp"

#include "actors/calls.hpp"
#include "actors/cluster_clock.hpp"

namespace nadcast {
namespace {

constexpr Duration kPingPeriod = 250ms;
constexpr size_t kMostMeasuredAtOnce = 12;

constexpr Duration kUsualTransit = 50ms;
constexpr Duration kLongestBacklog = 10s;
// One disk that is further away than this is better read around.
constexpr Duration kLongestWaitForOne = 250ms;
constexpr Duration kLongestMeasured = 10s;
constexpr Duration kDelayHoldsFor = 1s;
constexpr Duration kMeasureAgainAfter = 20ms;

}  // namespace

DiskWatch::DiskWatch(Ports& ports, const NetworkSettings& settings)
    : ports_(ports),
      parity_shards_(settings.parity_shards),
      link_time_(settings.link_mb_per_s > 0 && !settings.link_slots ? settings.round() : 0us),
      timer_(ports.clock()) {}

void DiskWatch::on_heard(const std::string& disk) {
  last_heard_[disk] = ports_.now();
  silent_since_.erase(disk);
}

void DiskWatch::on_heard(const std::string& disk, bool is_slow) {
  on_heard(disk);
  if (!is_slow) return void(slow_.erase(disk));
  slow_.insert(disk);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_doubtful_disks(); });
}

void DiskWatch::on_pong(const std::string& disk, wire::Pong::Reader pong, uint64_t sent_us) {
  on_heard(disk, pong.getSlow());
  const auto now_us = static_cast<uint64_t>(microseconds(ports_.now()));
  set_round_trip(disk, Duration(sent_us == 0 ? 0 : now_us - std::min(sent_us, now_us)));
}

void DiskWatch::set_round_trip(const std::string& disk, Duration round_trip) {
  if (round_trip > kUsualTransit) {
    round_trips_[disk] = std::min(round_trip, kLongestMeasured);
    timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_doubtful_disks(); });
  } else if (round_trips_.erase(disk) == 0) {
    return;
  }
  longest_round_trip_ = 0us;
  for (const auto& [name, each] : round_trips_)
    longest_round_trip_ = std::max(longest_round_trip_, each);
}

Duration DiskWatch::round_trip(const std::string& disk) const {
  const auto found = round_trips_.find(disk);
  return found == round_trips_.end() ? 0us : found->second;
}

void DiskWatch::on_transit(const std::string& disk, Duration transit) {
  delays_[disk] = {ports_.now(), std::min(transit, kLongestBacklog)};
  // A guess, until the pings that this starts have measured it.
  if (transit > kUsualTransit && !round_trips_.contains(disk))
    set_round_trip(disk, std::min(2 * transit, kLongestRoundTrip));
  if (ports_.now() - backlog_measured_ >= kMeasureAgainAfter) measure_backlog();
}

Time DiskWatch::heard_until(const std::string& disk) const {
  return ports_.now() - std::max(backlog(), std::min(round_trip(disk) / 2, kLongestWaitForOne));
}

Duration DiskWatch::backlog() const {
  return ports_.now() - backlog_measured_ < kDelayHoldsFor ? backlog_ : 0us;
}

bool DiskWatch::is_link_congested() const {
  return backlog() > link_time_ + kLongestWaitForOne;
}

// The longest delay that most of the disks that are sending have, and more than can be read around.
void DiskWatch::measure_backlog() {
  backlog_measured_ = ports_.now();
  std::erase_if(delays_, [&](const auto& entry) {
    return backlog_measured_ - entry.second.seen >= kDelayHoldsFor;
  });
  backlog_ = 0us;
  const size_t half = std::max(delays_.size() / 2, parity_shards_);
  std::vector<Duration> transits;
  for (const auto& [disk, delay] : delays_) {
    if (delay.transit > kUsualTransit) transits.push_back(delay.transit);
  }
  if (transits.size() <= half) return;
  std::ranges::sort(transits, std::greater());
  backlog_ = transits[half];
}

bool DiskWatch::send(const std::string& disk, Message& message, Bytes payload) {
  if (ports_.send(disk, message, std::move(payload))) return true;
  set_round_trip(disk, 0us);
  const Time suspect_by_now = ports_.now() - kPongTimeout - link_time_;
  Time& since = silent_since_.try_emplace(disk, suspect_by_now).first->second;
  since = std::min(since, suspect_by_now);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_doubtful_disks(); });
  return false;
}

void DiskWatch::probe(const std::string& disk) {
  if (ports_.now() - last_heard_[disk] < kProbeAfter) return;
  if (!silent_since_.try_emplace(disk, ports_.now()).second) return;
  ping(disk);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_doubtful_disks(); });
}

void DiskWatch::ping(const std::string& disk) {
  Message message;
  message->setPing();
  message->setCall(microseconds(ports_.now()));
  send(disk, message);
}

Duration DiskWatch::silence_of(const std::string& disk) const {
  const auto found = silent_since_.find(disk);
  if (found == silent_since_.end()) return 0us;
  // On a wide ring, a delay that all disks share has yet to be measured for many of them.
  const Duration shared = backlog() + std::min(backlog(), kLongestWaitForOne);
  return std::max(ports_.now() - found->second - std::max(round_trip(disk), shared) - link_time_,
                  0us);
}

// Only this notices that they are well again, or near.
void DiskWatch::ping_doubtful_disks() {
  std::set<std::string> doubtful = slow_;
  for (const auto& [disk, since] : silent_since_) doubtful.insert(disk);
  // By turns, or on a wide ring the pongs would add to the very backlog that they measure.
  auto next = round_trips_.upper_bound(last_measured_);
  for (size_t i = 0; i < std::min(round_trips_.size(), kMostMeasuredAtOnce); ++i, ++next) {
    if (next == round_trips_.end()) next = round_trips_.begin();
    doubtful.insert(last_measured_ = next->first);
  }
  for (const std::string& disk : doubtful) ping(disk);
  if (!doubtful.empty()) timer_.after(kPingPeriod, [this] { ping_doubtful_disks(); });
}

}  // namespace nadcast
