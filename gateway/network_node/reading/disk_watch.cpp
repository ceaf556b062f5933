#include "gateway/network_node/reading/disk_watch.hpp"

namespace nadcast {
namespace {

constexpr Duration kPingPeriod = 250ms;

constexpr Duration kUsualTransit = 50ms;
constexpr Duration kLongestBacklog = 10s;
constexpr Duration kDelayHoldsFor = 1s;
constexpr Duration kMeasureAgainAfter = 20ms;

}  // namespace

void DiskWatch::on_heard(const std::string& disk) {
  last_heard_[disk] = ports_.now();
  silent_since_.erase(disk);
}

void DiskWatch::on_heard(const std::string& disk, bool is_slow) {
  on_heard(disk);
  if (!is_slow) return void(slow_.erase(disk));
  slow_.insert(disk);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_avoided_disks(); });
}

void DiskWatch::on_transit(const std::string& disk, Duration transit) {
  if (transit > kUsualTransit) {
    delays_[disk] = {ports_.now(), std::min(transit, kLongestBacklog)};
  } else {
    delays_.erase(disk);
  }
  if (ports_.now() - backlog_measured_ >= kMeasureAgainAfter) measure_backlog();
}

Time DiskWatch::heard_until() const {
  const Time now = ports_.now();
  return now - backlog_measured_ < kDelayHoldsFor ? now - backlog_ : now;
}

// The longest delay that most of the disks in use have, and more than can be read around.
void DiskWatch::measure_backlog() {
  backlog_measured_ = ports_.now();
  std::erase_if(delays_, [&](const auto& entry) {
    return backlog_measured_ - entry.second.seen >= kDelayHoldsFor;
  });
  backlog_ = 0us;
  if (delays_.size() <= parity_shards_) return;
  const auto in_use = std::ranges::count_if(last_heard_, [&](const auto& entry) {
    return backlog_measured_ - entry.second < kLongestBacklog;
  });
  const size_t half = std::max(static_cast<size_t>(in_use) / 2, parity_shards_);
  if (delays_.size() <= half) return;
  std::vector<Duration> transits;
  transits.reserve(delays_.size());
  for (const auto& [disk, delay] : delays_) transits.push_back(delay.transit);
  std::ranges::sort(transits, std::greater());
  backlog_ = transits[half];
}

bool DiskWatch::send(const std::string& disk, Message& message, Bytes payload) {
  if (ports_.send(disk, message, std::move(payload))) return true;
  const Time suspect_by_now = ports_.now() - kPongTimeout;
  Time& since = silent_since_.try_emplace(disk, suspect_by_now).first->second;
  since = std::min(since, suspect_by_now);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_avoided_disks(); });
  return false;
}

void DiskWatch::probe(const std::string& disk) {
  if (ports_.now() - last_heard_[disk] < kProbeAfter) return;
  if (!silent_since_.try_emplace(disk, ports_.now()).second) return;
  Message message;
  message->setPing();
  send(disk, message);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_avoided_disks(); });
}

Duration DiskWatch::silence_of(const std::string& disk) const {
  const auto found = silent_since_.find(disk);
  return found == silent_since_.end() ? 0us : ports_.now() - found->second;
}

// Nobody reads from these, so only this notices that they are well again.
void DiskWatch::ping_avoided_disks() {
  std::set<std::string> avoided = slow_;
  for (const auto& [disk, since] : silent_since_) avoided.insert(disk);
  for (const std::string& disk : avoided) {
    Message message;
    message->setPing();
    ports_.send(disk, message);
  }
  if (!avoided.empty()) timer_.after(kPingPeriod, [this] { ping_avoided_disks(); });
}

}  // namespace nadcast
