#include "filemanager/names/fence.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostWaiting = 4096;

}  // namespace

void Fence::pass(const Caller& caller, Task answer) {
  if (being_proved_.contains(caller) || next_.size() == kMostWaiting) return;
  next_[caller] = std::move(answer);
  advance();
}

void Fence::advance() {
  if (!being_proved_.empty() && !catalog_.copies().are_removals_durable()) return;
  const auto proved = std::exchange(being_proved_, std::exchange(next_, {}));
  for (const auto& [caller, answer] : proved) answer();
  if (!being_proved_.empty()) catalog_.remove(TitleId{ports_.random_id()});
}

}  // namespace nadcast
