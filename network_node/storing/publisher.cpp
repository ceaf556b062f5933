#include "network_node/storing/publisher.hpp"

#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr Duration kCallTimeout = 10s;
constexpr Duration kRetryAfter = 500ms;
// For a file manager that is away. The disks take the recording meanwhile.
constexpr Duration kPatience = 10min;
constexpr Duration kMeasuredOver = 10s;

}  // namespace

void Publisher::offer(Edition edition) {
  waiting_.emplace_back(writer_.stripes_begun(), std::move(edition));
  advance();
}

void Publisher::advance() {
  for (; !waiting_.empty() && writer_.has_written(waiting_.front().first); waiting_.pop_front())
    durable_ = std::move(waiting_.front().second);
  if (needed_stripes_ == UINT64_MAX || !writer_.has_written(needed_stripes_)) return;
  if (!durable_ || std::exchange(is_calling_, true)) return;
  const Edition edition = *std::exchange(durable_, std::nullopt);
  calls_.call(
      context_.membership, kCallTimeout,
      [record = edition.record](Message& message) { message->setFinishPut(*record); },
      lifetime_.guard([this, edition](const auto& answer) { on_answer(edition, answer); }));
}

void Publisher::give_up() {
  for (Allowance& allowance : allowances_) allowance.give_up();
}

void Publisher::on_answer(const Edition& edition, const Result<wire::Envelope::Reader>& answer) {
  const Time now = context_.ports.now();
  const Task go_on = [this] {
    is_calling_ = false;
    advance();
  };
  if (!answer) {
    if (!published_ || answer.error().cause != Cause::UNAVAILABLE ||
        now - last_published_ > kPatience)
      return OnEnded{on_ended_}(fail(answer.error()));
    if (!durable_) durable_ = edition;
    return timer_.after(kRetryAfter, go_on);
  }
  published_ = edition;
  last_published_ = now;
  if (!is_live(*edition.record)) return OnEnded{on_ended_}({});
  book_for(edition);
  go_on();
}

// A stream is at one disk in each round, so a round's demand is that of all the disks together.
void Publisher::book_for(const Edition& edition) {
  const Duration span = edition.time - (measured_ ? measured_->time : 0us);
  if (span < (measured_ ? kMeasuredOver : 1us)) return;
  const double shards =
      static_cast<double>(writer_.layout().shards()) / writer_.layout().data_shards();
  const double share = shards * seconds(context_.settings.round()) / seconds(span);
  const double bytes =
      share * static_cast<double>(edition.bytes - (measured_ ? measured_->bytes : 0));
  const double scan_bytes =
      share * static_cast<double>(edition.scan_bytes - (measured_ ? measured_->scan_bytes : 0));
  measured_ = edition;
  const bool is_first = allowances_.empty();
  if (!is_first && (!allowances_.front().is_granted() ||
                    bytes + scan_bytes <= allowances_.back().demand().all_bytes()))
    return;
  if (allowances_.size() == 2) {
    allowances_.back().give_up();
    allowances_.pop_back();
  }
  const Demand demand =
      Demand::of(Demand::kMargin * bytes, Demand::kMargin * scan_bytes,
                 shards * (1 + scan_bytes / std::max(bytes, 1.0)), /*writes=*/true);
  allowances_.emplace_back(context_, TitleId{edition.record->getId()}, demand,
                           /*returning=*/!is_first,
                           [this](const Result<StreamId>& stream) { on_booked(stream); });
}

void Publisher::on_booked(const Result<StreamId>& stream) {
  if (!stream) {
    is_refused_ = true;
    return OnEnded{on_ended_}(fail(stream.error()));
  }
  writer_.write_under(*stream);
  if (allowances_.size() == 1 || !allowances_.back().is_granted()) return;
  allowances_.front().give_up();
  allowances_.pop_front();
}

}  // namespace nadcast
