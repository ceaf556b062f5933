#include "gateway/network_node/disk_watch.hpp"

namespace nadcast {
namespace {

constexpr Duration kPingPeriod = 250ms;

}  // namespace

void DiskWatch::on_heard(const std::string& disk) {
  last_heard_[disk] = ports_.now();
  silent_since_.erase(disk);
}

bool DiskWatch::send(const std::string& disk, Message& message, Bytes payload) {
  if (ports_.send(disk, message, std::move(payload))) return true;
  const Time suspect_by_now = ports_.now() - kPongTimeout;
  Time& since = silent_since_.try_emplace(disk, suspect_by_now).first->second;
  since = std::min(since, suspect_by_now);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_silent_disks(); });
  return false;
}

void DiskWatch::probe(const std::string& disk) {
  if (ports_.now() - last_heard_[disk] < kProbeAfter) return;
  if (!silent_since_.try_emplace(disk, ports_.now()).second) return;
  Message message;
  message->setPing();
  send(disk, message);
  timer_.no_later_than(ports_.now() + kPingPeriod, [this] { ping_silent_disks(); });
}

Duration DiskWatch::silence_of(const std::string& disk) const {
  const auto found = silent_since_.find(disk);
  return found == silent_since_.end() ? 0us : ports_.now() - found->second;
}

// Nobody reads from a suspect, so only this notices that it is back.
void DiskWatch::ping_silent_disks() {
  for (const auto& [disk, since] : silent_since_) {
    Message message;
    message->setPing();
    ports_.send(disk, message);
  }
  if (!silent_since_.empty()) timer_.after(kPingPeriod, [this] { ping_silent_disks(); });
}

}  // namespace nadcast
