// Writes a title's levels for fast scan while level 1 passes by, and notes where the frames are
// that a scan can show.
#pragma once

#include <deque>

#include "network_node/reading/playable.hpp"
#include "network_node/storing/shard_writer.hpp"
#include "striping/stripe_cutter.hpp"

namespace nadcast {

class TreeWriter {
 public:
  TreeWriter(ShardWriter& writer, const std::vector<uint8_t>& levels);

  // Before any frames, for a recording that goes on where this one ends. Takes on its levels.
  void resume(const Playable& recording);

  // Announces the frames in the coming bytes. Returns false if the list is invalid.
  bool expect(capnp::List<wire::IngestEvent::Frame>::Reader frames);
  // The next bytes of level 1. Stripes end with the first frame that makes them this large.
  void append(std::span<const uint8_t> bytes, uint64_t stripe_bytes);
  void finish();

  // The stripes and key frames that it has not described before.
  void describe(wire::Manifest::Builder manifest);
  void write_spans(capnp::List<wire::LevelSpan>::Builder spans, unsigned first) const;
  unsigned levels() const { return count_of(levels_); }
  // Of each level, with what is not in a stripe yet.
  std::vector<uint64_t> sizes() const;
  void give_up_before(const std::vector<uint64_t>& offsets);

 private:
  struct Level {
    uint8_t number = 0;
    StripeCutter cutter;
    uint64_t size = 0;
    size_t described = 0;
    size_t given_up = 0;
  };
  struct Frame {
    uint64_t offset = 0;
    uint32_t size = 0;
    Duration time{};
    size_t levels = 0;  // It goes in so many of the lowest.
  };
  struct Key {
    Frame frame;
    uint32_t followers = 0;
  };

  Level& add_level(uint8_t number);
  size_t levels_of_key(uint32_t number) const;
  void close_key(Duration end);

  ShardWriter& writer_;
  std::deque<Level> levels_;
  std::deque<Frame> expected_;
  uint64_t received_ = 0;
  uint64_t expected_until_ = 0;
  // Those that have not been described, with their parts end to end. Small blocks for each would
  // stay between the shards that come and go, and break up the heap.
  std::vector<Key> keys_;
  std::vector<uint64_t> scan_offsets_;
  std::vector<Frame> followers_;
  bool is_key_open_ = false;
  uint32_t key_count_ = 0;
  std::optional<Duration> last_key_time_;
  Duration latest_time_{};
};

}  // namespace nadcast
