#include "striping/schedule/link_pacer.hpp"

#include <algorithm>

namespace nadcast {
namespace {

constexpr size_t kMostWaiting = 65'536;
// A link that is used to the full would never clear a queue.
constexpr double kUsableShare = 0.95;
// Streams book their largest units, so even a link that is fully booked has this much to spare.
constexpr double kLeastSpareShare = 0.03;

}  // namespace

LinkPacer::LinkPacer(Clock& clock, const CommonSettings& settings, uint32_t sharers,
                     std::function<double()> booked)
    : clock_(clock),
      round_(settings.round()),
      bytes_per_round_(
          settings.link_slots ? 0 : static_cast<double>(settings.link_bytes_per_round()) / sharers),
      booked_(std::move(booked)),
      timer_(clock) {}

LinkPacer::LinkPacer(Clock& clock, Duration round, double bytes_per_round)
    : clock_(clock),
      round_(round),
      bytes_per_round_(bytes_per_round),
      booked_([] { return 0.0; }),
      timer_(clock) {}

bool LinkPacer::add(Time deadline, uint64_t bytes, Start start) {
  if (waiting_.size() >= kMostWaiting) return false;
  waiting_.emplace(deadline, Waiting{bytes, std::move(start)});
  timer_.no_later_than(std::max(free_at_, clock_.now()), [this] { start_next(); });
  return true;
}

void LinkPacer::start_next() {
  const double spare =
      std::max(bytes_per_round_ * kUsableShare - booked_(), bytes_per_round_ * kLeastSpareShare);
  // Timers are coarse, so a fast link makes up for a little of the time that it has stood idle.
  free_at_ = std::max(free_at_, clock_.now() - 2ms);
  while (!waiting_.empty() && free_at_ <= clock_.now()) {
    const Waiting next = std::move(waiting_.extract(waiting_.begin()).mapped());
    if (next.start())
      free_at_ += from_seconds(seconds(round_) * static_cast<double>(next.bytes) / spare);
  }
  if (!waiting_.empty()) timer_.at(free_at_, [this] { start_next(); });
}

}  // namespace nadcast
