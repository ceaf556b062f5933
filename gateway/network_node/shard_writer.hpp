// Disperses a new title's stripes over its disks, with a bounded amount on its way at a time.
#pragma once

#include "gateway/network_node/disk_watch.hpp"
#include "striping/dispersal.hpp"
#include "striping/layout.hpp"

namespace nadcast {

class ShardWriter {
 public:
  // `on_failure` may destroy the writer.
  ShardWriter(Ports& ports, DiskWatch& disks, TitleId title, Layout layout,
              std::function<void(const Error&)> on_failure);

  void write(uint8_t level, uint32_t stripe, std::span<const uint8_t> bytes);
  void on_written(wire::Written::Reader written);

  bool has_room() const;
  bool all_written() const { return unacknowledged_.empty(); }

  const Layout& layout() const { return layout_; }

  // How many shards each disk has been given.
  const std::map<std::string, uint64_t>& shard_counts() const { return shard_counts_; }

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
  Time last_progress_{};
  Timer timer_;
};

}  // namespace nadcast
