#include "network_node/storing/shard_writer.hpp"

#include <fmt/core.h>

#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxBytesOnTheirWay = 16 * kMiB;
constexpr size_t kMaxShardsOnTheirWay = 512;
constexpr Duration kCheckPeriod = 200ms;
constexpr Duration kPatience = 2s;
constexpr Duration kMaxSilence = 5s;
constexpr Duration kSilenceOfLostDisk = 500ms;
constexpr Duration kStallLimit = 120s;
constexpr Duration kFlushTimeout = 60s;

}  // namespace

ShardWriter::ShardWriter(Ports& ports, DiskWatch& disks, TitleId title, Layout layout,
                         std::function<void(const Error&)> on_failure)
    : ports_(ports),
      disks_(disks),
      title_(title),
      layout_(std::move(layout)),
      dispersal_(layout_.data_shards(), layout_.parity_shards()),
      on_failure_(std::move(on_failure)),
      timer_(ports.clock()) {}

void ShardWriter::write(uint8_t level, uint32_t stripe, std::span<const uint8_t> bytes) {
  if (all_written()) last_progress_ = ports_.now();
  ++stripes_begun_;
  bytes_begun_ += bytes.size();
  const std::vector<Bytes> shards = dispersal_.encode(bytes);
  const std::vector<uint32_t> positions = layout_.positions(stripe);
  for (size_t i = 0; i < shards.size(); ++i) {
    const ShardKey key{title_, level, stripe, static_cast<uint8_t>(i)};
    const std::string& disk = layout_.ring()[positions[i]].disk;
    if (only_disk_.value_or(disk) != disk || unacknowledged_.contains(key)) continue;
    Write& write = unacknowledged_[key] = {disk, shards[i], {}, kPatience, stripes_begun_};
    ++unfinished_[stripes_begun_].awaited;
    unacknowledged_bytes_ += write.shard.size();
    ++shard_counts_[write.disk];
    send(key, write);
  }
  timer_.no_later_than(ports_.now() + kCheckPeriod, [this] { check_on_disks(); });
}

void ShardWriter::on_written(wire::Written::Reader written) {
  const auto entry = unacknowledged_.find(ShardKey::from(written.getKey()));
  if (entry == unacknowledged_.end()) return;
  last_progress_ = ports_.now();
  const Error error = Error::from(written.getRefusal());
  const bool is_removed = error.cause == Cause::NOT_FOUND;
  if (!written.getIsDurable()) to_flush_.insert(entry->second.disk);
  if (!written.hasRefusal() || (!is_removed && can_go_without(entry->second)))
    return void(settle(entry, written.hasRefusal()));
  if (is_removed && purpose_ == Purpose::kRecording) return on_failure_(title_removed());
  on_failure_(
      {error.cause, fmt::format("cannot write to disk {}: {}", entry->second.disk, error.reason)});
}

void ShardWriter::flush(Calls& calls,
                        const std::function<void(const Result<>&)>& on_flushed) const {
  if (to_flush_.empty()) return on_flushed({});
  const auto awaited = std::make_shared<size_t>(to_flush_.size());
  for (const std::string& disk : to_flush_) {
    const uint64_t count = shard_counts_.at(disk);
    const auto build = [title = title_, shards = only_disk_ ? 0 : count](Message& message) {
      auto flush = message->initFlush();
      flush.setTitle(raw(title));
      flush.setShards(shards);
    };
    calls.call(disk, kFlushTimeout, build, [=](const Result<wire::Envelope::Reader>& answer) {
      if (*awaited == 0) return;
      *awaited = answer ? *awaited - 1 : 0;
      if (*awaited == 0) on_flushed(answer ? Result<>() : fail(answer.error()));
    });
  }
}

bool ShardWriter::has_room() const {
  return unacknowledged_bytes_ < kMaxBytesOnTheirWay &&
         unacknowledged_.size() < kMaxShardsOnTheirWay;
}

void ShardWriter::send(const ShardKey& key, Write& write) {
  Message message;
  auto request = message->initWrite();
  key.write_to(request.initKey());
  request.setCrc32c(crc32c(write.shard.span()));
  request.setBooking(raw(booking_));
  request.setIsBulk(bytes_begun_ > kBulkBytes && purpose_ != Purpose::kRecording && !only_disk_);
  request.setIsFile(purpose_ == Purpose::kFile);
  request.setIsRecorded(purpose_ == Purpose::kRecording);
  if (!disks_.send(write.disk, message, write.shard)) return;
  write.resend_at = ports_.now() + write.patience;
  write.patience *= 2;
}

bool ShardWriter::can_go_without(const Write& write) const {
  return purpose_ == Purpose::kRecording &&
         unfinished_.at(write.stripe).lost < layout_.parity_shards();
}

ShardWriter::Writes::iterator ShardWriter::settle(Writes::iterator write, bool is_lost) {
  Unfinished& stripe = unfinished_.at(write->second.stripe);
  stripe.lost += is_lost ? 1 : 0;
  if (--stripe.awaited == 0) unfinished_.erase(write->second.stripe);
  unacknowledged_bytes_ -= write->second.shard.size();
  return unacknowledged_.erase(write);
}

void ShardWriter::check_on_disks() {
  if (all_written()) return;
  const Time now = ports_.now();
  if (now - last_progress_ > kStallLimit) {
    return on_failure_({Cause::UNAVAILABLE, "the disks have no time to spare for writing"});
  }
  const size_t before = unacknowledged_.size();
  for (auto next = unacknowledged_.begin(); next != unacknowledged_.end();) {
    const bool is_lost = disks_.silence_of(next->second.disk) > kSilenceOfLostDisk ||
                         disks_.is_slow(next->second.disk);
    next = is_lost && can_go_without(next->second) ? settle(next, true) : std::next(next);
  }
  for (auto& [key, write] : unacknowledged_) {
    if (disks_.silence_of(write.disk) > kMaxSilence && now - last_progress_ > kPatience) {
      return on_failure_(
          {Cause::UNAVAILABLE, fmt::format("disk {} stopped answering", write.disk)});
    }
    disks_.probe(write.disk);
    if (now >= write.resend_at && !disks_.is_suspect(write.disk)) send(key, write);
  }
  timer_.after(kCheckPeriod, [this] { check_on_disks(); });
  if (unacknowledged_.size() < before) Task{on_progress_}();
}

}  // namespace nadcast
