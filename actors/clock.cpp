#include "actors/clock.hpp"

#include <utility>

namespace nadcast {

void Clock::run_due_timers() {
  const Time until = now();
  while (!timers_.empty() && timers_.begin()->first.first <= until) {
    // Taken out first, because the task may destroy or restart its own timer.
    const auto timer = timers_.extract(timers_.begin());
    timer.mapped()();
  }
  if (wake_ && *wake_ <= until) wake_.reset();
  wake_for_earliest();
}

Clock::Key Clock::add(Time time, Task task) {
  const Key key{time, ++timers_started_};
  timers_.emplace(key, std::move(task));
  wake_for_earliest();
  return key;
}

void Clock::wake_for_earliest() {
  if (timers_.empty()) return;
  const Time earliest = timers_.begin()->first.first;
  if (wake_ && *wake_ <= earliest) return;
  wake_ = earliest;
  wake_at(earliest);
}

void Timer::at(Time time, Task task) {
  cancel();
  key_ = clock_.add(time, std::move(task));
}

void Timer::no_later_than(Time time, Task task) {
  if (!pending() || time < key_->first) at(time, std::move(task));
}

void Timer::cancel() {
  if (const auto key = std::exchange(key_, std::nullopt)) clock_.timers_.extract(*key);
}

}  // namespace nadcast
