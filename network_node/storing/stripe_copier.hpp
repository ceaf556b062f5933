// Reads stripes of a stored title in the background, and has a writer disperse them again.
#pragma once

#include <deque>

#include "network_node/reading/playable.hpp"
#include "network_node/reading/range_read.hpp"
#include "network_node/storing/shard_writer.hpp"

namespace nadcast {

class StripeCopier {
 public:
  // `on_progress` runs after each stripe, and may destroy the copier. It gives up once so many
  // stripes have been unreadable.
  StripeCopier(ReadContext& context, const Playable& source, ShardWriter& writer, Task on_progress,
               uint32_t most_unreadable = 1);

  void leave_out_manifest() { levels_.erase(kManifestLevel); }
  // Each stripe of each level, if it is wanted.
  void add_all(const std::function<bool(uint32_t stripe)>& is_wanted = nullptr);
  // One that the source lacks is ignored.
  void add(uint8_t level, uint32_t stripe);

  // To be called whenever the writer may have room again.
  void advance();

  // Whether the writer has been given all that it will get.
  bool is_done() const { return unread_.empty() && reading_.empty(); }
  const Result<>& outcome() const { return outcome_; }
  uint32_t stripes() const { return stripes_; }
  uint32_t stripes_done() const { return stripes_done_; }

 private:
  struct StripeName {
    uint8_t level = 0;
    uint32_t stripe = 0;

    auto operator<=>(const StripeName&) const = default;
  };

  struct Read {
    std::unique_ptr<RangeRead> range;
    std::vector<uint8_t> bytes;
  };

  void pull(StripeName name);

  ReadContext& context_;
  ShardWriter& writer_;
  Task on_progress_;
  uint32_t unreadable_left_;
  std::map<uint8_t, std::shared_ptr<const Level>> levels_;
  std::deque<StripeName> unread_;
  std::map<StripeName, Read> reading_;
  uint32_t stripes_ = 0;
  uint32_t stripes_done_ = 0;
  Result<> outcome_;
  Timer timer_{context_.ports.clock()};
};

}  // namespace nadcast
