// Disperses a title's stripes over its disks, with a bounded amount on its way at a time.
#pragma once

#include "actors/calls.hpp"
#include "gateway/network_node/disk_watch.hpp"
#include "striping/dispersal.hpp"
#include "striping/layout.hpp"

namespace nadcast {

class ShardWriter {
 public:
  // `on_failure` may destroy the writer.
  ShardWriter(Ports& ports, DiskWatch& disks, TitleId title, Layout layout,
              std::function<void(const Error&)> on_failure);

  // For a repair, which leaves the other disks alone.
  void write_only_to(std::string disk) { only_disk_ = std::move(disk); }

  void write(uint8_t level, uint32_t stripe, std::span<const uint8_t> bytes);
  void on_written(wire::Written::Reader written);

  // Once all is written. `on_flushed` runs once, and must be safe to call after the writer has
  // gone.
  void flush(Calls& calls, const std::function<void(const Result<>&)>& on_flushed) const;

  bool has_room() const;
  bool all_written() const { return unacknowledged_.empty(); }

  const Layout& layout() const { return layout_; }

 private:
  struct Write {
    std::string disk;
    Bytes shard;
    Time resend_at{};
    Duration patience{};
  };

  void send(const ShardKey& key, Write& write);
  void check_on_disks();

  Ports& ports_;
  DiskWatch& disks_;
  TitleId title_;
  Layout layout_;
  Dispersal dispersal_;
  std::function<void(const Error&)> on_failure_;

  std::map<ShardKey, Write> unacknowledged_;
  size_t unacknowledged_bytes_ = 0;
  std::map<std::string, uint64_t> shard_counts_;
  std::optional<std::string> only_disk_;
  Time last_progress_{};
  Timer timer_;
};

}  // namespace nadcast
