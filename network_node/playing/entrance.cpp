#include "network_node/playing/entrance.hpp"

#include <fmt/core.h>

#include "http/responses.hpp"

namespace nadcast {
namespace {

constexpr Duration kLookEvery = 100ms;
// A node whose timers are this late has no processor time to spare.
constexpr Duration kLatenessOfOverload = 150ms;
// A newcomer costs most while its buffer fills. So a queue is let in slowly at first, and twice as
// fast at each look at which the node is still keeping up.
constexpr size_t kFirstAtOnce = 4;

uint64_t limit_for(const ReadContext& context) {
  const double set = context.settings.network_memory_mb * kMiB;
  return set > 0 ? static_cast<uint64_t>(std::ceil(set)) : context.ports.memory_for_video();
}

}  // namespace

Entrance::Entrance(ReadContext& context)
    : context_(context), memory_(limit_for(context)), at_once_(kFirstAtOnce) {}

void Entrance::add(const Exchange& exchange, const MemoryLedger::Need& need, LetIn let_in) {
  if (!memory_.is_within_limit(need.window_bytes)) {
    return respond_error(
        exchange,
        {Cause::UNAVAILABLE,
         fmt::format(
             "a viewer of this title needs {:.3g} MiB, and network_memory_mb gives {} {:.3g}",
             static_cast<double>(need.window_bytes) / kMiB, context_.ports.name(),
             static_cast<double>(memory_.limit_bytes()) / kMiB)});
  }
  last_window_bytes_ = need.window_bytes;
  if (queue_.empty() && !is_behind() && fits(need)) return let_in(0us);
  if (queue_.size() >= context_.settings.max_viewers)
    return respond_error(exchange, node_is_full());

  const uint64_t number = ++arrivals_;
  queue_.push_back({number, exchange, need, std::move(let_in), context_.ports.now()});
  exchange->on_hang_up(lifetime_.guard([this, number] {
    queue_.remove_if([&](const Newcomer& newcomer) { return newcomer.number == number; });
  }));
  timer_.no_later_than(context_.ports.now() + kLookEvery, [this] { look_at_queue(); });
}

void Entrance::on_lateness(Duration late) {
  if (late > kLatenessOfOverload) behind_until_ = context_.ports.now() + context_.settings.round();
}

void Entrance::report(wire::NetworkMemory::Builder report) {
  report.setLimitBytes(memory_.limit_bytes());
  report.setBookedBytes(memory_.booked_bytes());
  report.setHeldBytes(context_.units.take_stock());
  report.setWaiting(count_of(queue_));
  report.setIsFull(!queue_.empty() || is_behind() || !memory_.has_room_for(last_window_bytes_));
}

bool Entrance::is_behind() const {
  return context_.ports.now() < behind_until_ || context_.disks.is_link_congested();
}

bool Entrance::fits(const MemoryLedger::Need& need) const {
  const uint64_t cost = memory_.cost_of(need);
  return cost == 0 || memory_.has_room_for(cost);
}

// In the order of their coming, but that one who needs no more memory passes those who do.
void Entrance::look_at_queue() {
  const Time now = context_.ports.now();
  size_t places = is_behind() ? 0 : at_once_;
  bool is_blocked = false;
  for (auto next = queue_.begin(); next != queue_.end();) {
    const bool may_enter = is_blocked ? memory_.cost_of(next->need) == 0 : fits(next->need);
    is_blocked |= !may_enter;
    const bool enters = may_enter && places > 0;
    if (!enters && now - next->since < context_.longest_wait()) {
      ++next;
      continue;
    }
    const Newcomer newcomer = std::move(*next);
    next = queue_.erase(next);
    if (enters) {
      --places;
      newcomer.let_in(now - newcomer.since);
    } else if (may_enter) {
      respond_error(newcomer.exchange,
                    {Cause::UNAVAILABLE, fmt::format("the cluster is full: {} is falling behind",
                                                     context_.ports.name())});
    } else {
      respond_error(newcomer.exchange, out_of_memory(context_.ports.name()));
    }
  }
  at_once_ = places == 0 && !is_behind() && !queue_.empty() ? 2 * at_once_ : kFirstAtOnce;
  if (!queue_.empty()) timer_.after(kLookEvery, [this] { look_at_queue(); });
}

}  // namespace nadcast
