#include "nad_node/outbox.hpp"

#include "striping/dispersal.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxUnbookedBytes = 32 * kMiB;

// Admission keeps the streams' units below a lap's worth.
constexpr size_t kMaxQueuedBytes = 2048 * kMiB;

}  // namespace

Outbox::Outbox(Ports& ports, const DiskSettings& settings, const ClusterClock& clock,
               std::function<bool()> is_slow)
    : ports_(ports),
      clock_(clock),
      is_slow_(std::move(is_slow)),
      slot_bytes_(settings.unit_bytes()),
      timer_(ports.clock()) {
  if (settings.link_slots) switch_.emplace(settings, settings.map.own());
}

void Outbox::post(const std::string& to, Parcel parcel, const Turn& turn) {
  const uint32_t* output = switch_ ? switch_->output_of(to) : nullptr;
  if (!output || parcel.bytes.empty()) return send(to, std::move(parcel));
  if (queued_bytes_ > (turn.is_unbooked ? kMaxUnbookedBytes : kMaxQueuedBytes))
    return send(to, {parcel.tag, wire::Shard::Outcome::BUSY});

  queued_bytes_ += parcel.bytes.size();
  const auto [queue, is_new] = queues_.try_emplace(*output, to);
  queue->second.parcels.emplace(turn, std::move(parcel));
  if (is_new) book_slot(*output, switch_->first_slot_after(clock_.now()));
}

void Outbox::book_slot(uint32_t output, int64_t from) {
  const int64_t slot = switch_->next_slot(*switch_->input_of(ports_.name()), output, from);
  outputs_[slot] = output;
  timer_.no_later_than(clock_.to_local(switch_->start_of(slot)), [this] { on_slot(); });
}

void Outbox::on_slot() {
  const auto [slot, output] = *outputs_.begin();
  outputs_.erase(outputs_.begin());
  Queue& queue = queues_.at(output);
  size_t filled = 0;
  for (auto next = queue.parcels.begin(); next != queue.parcels.end();) {
    if (next->first.not_before > switch_->start_of(slot)) {
      ++next;
      continue;
    }
    if (filled > 0 && filled + next->second.bytes.size() > slot_bytes_) break;
    filled += next->second.bytes.size();
    send(queue.node, std::move(queue.parcels.extract(next++).mapped()));
  }
  queued_bytes_ -= filled;

  // A disk that was held up takes the slots that it missed at once, so as not to stay behind.
  const int64_t long_ago = switch_->first_slot_after(clock_.now() - clock_.round_length());
  queue.parcels.empty() ? void(queues_.erase(output))
                        : book_slot(output, std::max(slot + 1, long_ago));
  if (outputs_.empty()) return;
  timer_.at(clock_.to_local(switch_->start_of(outputs_.begin()->first)), [this] { on_slot(); });
}

void Outbox::send(const std::string& to, Parcel parcel) {
  Message message;
  auto header = message->initShard();
  parcel.tag.key.write_to(header.initKey());
  header.setReader(parcel.tag.reader);
  header.setOffset(parcel.offset);
  header.setOutcome(parcel.outcome);
  header.setSlow(is_slow_());
  if (is_direct_client(to)) header.setCrc32c(crc32c(parcel.bytes.span()));
  if (clock_.aligned()) header.setSentUs(microseconds(clock_.now()));
  ports_.send(to, message, std::move(parcel.bytes));
}

}  // namespace nadcast
