// Disperses a title's stripes over its disks, with a bounded amount on its way at a time.
#pragma once

#include <set>

#include "actors/calls.hpp"
#include "network_node/reading/disk_watch.hpp"
#include "striping/dispersal.hpp"
#include "striping/layout.hpp"

namespace nadcast {

class ShardWriter {
 public:
  // A recording cannot wait. Its writes are durable one by one, and go on without the disks that
  // fail them, as long as each stripe lacks no more than R shards. Healing makes those up.
  enum class Purpose { kTitle, kFile, kRecording };

  // `on_failure` may destroy the writer.
  ShardWriter(Ports& ports, DiskWatch& disks, TitleId title, Layout layout,
              std::function<void(const Error&)> on_failure);

  // For a repair, which leaves the other disks alone.
  void write_only_to(std::string disk) { only_disk_ = std::move(disk); }

  void set_purpose(Purpose purpose) { purpose_ = purpose; }
  void write_under(StreamId booking) { booking_ = booking; }

  // Runs when writes have been given up, and may destroy the writer.
  void on_progress(Task task) { on_progress_ = std::move(task); }

  void write(uint8_t level, uint32_t stripe, std::span<const uint8_t> bytes);
  void on_written(wire::Written::Reader written);

  // Once all is written. `on_flushed` runs once, and must be safe to call after the writer has
  // gone.
  void flush(Calls& calls, const std::function<void(const Result<>&)>& on_flushed) const;

  bool has_room() const;
  bool all_written() const { return unacknowledged_.empty(); }

  // The number of stripes begun so far, and whether the first so many have been written.
  uint64_t stripes_begun() const { return stripes_begun_; }
  bool has_written(uint64_t stripes) const {
    return unfinished_.empty() || unfinished_.begin()->first > stripes;
  }
  const Layout& layout() const { return layout_; }

 private:
  struct Write {
    std::string disk;
    Bytes shard;
    Time resend_at{};
    Duration patience{};
    uint64_t stripe = 0;  // Counted as they are begun.
  };
  struct Unfinished {
    uint32_t awaited = 0;
    uint32_t lost = 0;
  };
  using Writes = std::map<ShardKey, Write>;

  void send(const ShardKey& key, Write& write);
  bool can_go_without(const Write& write) const;
  Writes::iterator settle(Writes::iterator write, bool is_lost);
  void check_on_disks();

  Ports& ports_;
  DiskWatch& disks_;
  TitleId title_;
  Layout layout_;
  Dispersal dispersal_;
  std::function<void(const Error&)> on_failure_;

  Purpose purpose_ = Purpose::kTitle;
  StreamId booking_{};
  Writes unacknowledged_;
  uint64_t stripes_begun_ = 0;
  uint64_t bytes_begun_ = 0;
  std::map<uint64_t, Unfinished> unfinished_;
  Task on_progress_;
  size_t unacknowledged_bytes_ = 0;
  std::map<std::string, uint64_t> shard_counts_;
  std::set<std::string> to_flush_;
  std::optional<std::string> only_disk_;
  Time last_progress_{};
  Timer timer_;
};

}  // namespace nadcast
