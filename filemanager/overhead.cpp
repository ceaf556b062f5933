#include "filemanager/overhead.hpp"

namespace nadcast {
namespace {

constexpr Duration kAnswerTimeout = 1s;

// Others repeat their calls.
constexpr size_t kMaxCallers = 64;

}  // namespace

void OverheadPoll::on_call(const Caller& caller) {
  if (callers_.size() < kMaxCallers) callers_.insert(caller);
  if (awaited_ > 0) return;
  for (const auto& [name, member] : roster_.members()) {
    if (!roster_.is_alive(name)) continue;
    ++awaited_;
    calls_.call(
        name, kAnswerTimeout, [](Message& message) { message->setGetTraffic(); },
        [this, actor = name](const Result<wire::Envelope::Reader>& answer) {
          if (answer) reports_.emplace(actor, answer->getTraffic());
          if (--awaited_ == 0) answer_callers();
        });
  }
  if (awaited_ == 0) answer_callers();
}

void OverheadPoll::answer_callers() {
  Message message;
  auto overhead = message->initOverhead();
  write_own_(overhead);
  auto actors = overhead.initActors(count_of(reports_) + 1);
  ports_.write_traffic(actors[0]);
  ports_.received.write_as_received(actors[0]);
  unsigned i = 0;
  for (const auto& [name, report] : std::exchange(reports_, {}))
    actors.setWithCaveats(++i, *report);
  for (const Caller& caller : std::exchange(callers_, {})) caller.answer(ports_, message);
}

}  // namespace nadcast
