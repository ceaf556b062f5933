// Getting the wanted units of one stripe, from their own disks if they answer in time, and
// otherwise by decoding any M of the stripe's shards.
#pragma once

#include "actors/lifetime.hpp"
#include "network_node/reading/read_context.hpp"
#include "network_node/reading/shard_fetch.hpp"
#include "network_node/reading/source.hpp"
#include "network_node/reading/stripe_state.hpp"
#include "network_node/reading/unit_layout.hpp"

namespace nadcast {

// On whose behalf a stripe is read.
struct Reader {
  ReadContext& context;
  std::shared_ptr<const Level> level;
  uint64_t id = 0;

  // The stream that pushes units to this reader, if one does.
  std::optional<Schedule> stream;

  // How soon, among best-effort reads, its own are to be served.
  Duration urgency{};

  // For healing, whose reads nobody is waiting for or will want again.
  bool in_background = false;

  // For a long download. Its disks have much queued, so one that is late is first asked again.
  bool is_bulk = false;

  // Then a read ahead of the stream that is not answered soon has been lost.
  bool slack_is_ample = false;
  bool lacks_lead = false;  // Its stream came late, and has yet to get ahead of the player.
  // A player that came with a running buffer gets the units before this one only from the slack.
  Unit gap_end = 0;
  // For a fast scan, whose reads may wait for the round that `booking` has on their disk.
  bool is_scan = false;
  StreamId booking{};

  std::unique_ptr<Source> source;
  uint64_t viewer = 0;  // The number of the one that it reads for, if any.
};

class StripeRead {
 public:
  StripeRead(const Reader& reader, uint32_t stripe);

  // Call advance() after any of these four.
  void want(const UnitSlice& slice);
  void order(Time deadline);  // All of it, from the dispatcher.
  void on_shard(wire::Shard::Reader header, const Bytes& bytes);
  void on_stream_ended();

  // Asks for whatever it still takes. To be called every so often until settled().
  void advance();

  // Until when there is no need to call it.
  Time quiet_until() const;

  // Pings the disks that are keeping it waiting.
  void probe(bool viewer_is_waiting);

  // For a stripe that a player is waiting for. What the slack has not brought of the gap behind the
  // stream is asked for again, like a read in place of a lost unit.
  void hurry_gap();

  // Empty until the bytes are there.
  Bytes bytes_of(const UnitSlice& slice) const;
  bool holds(Unit unit) const { return is_whole(shards_[unit % data_shards()]); }

  bool settled() const;
  const std::optional<Error>& error() const { return error_; }

  // For a trace: what a player has been waiting for, or still is. In stripe_delay.cpp.
  TraceEvent describe_wait(Duration waited) const;

  // After an error: the disks may be back.
  void try_afresh();
  // The reader has another layout now. What was asked of a shard's old place is asked anew.
  void relocate();

 private:
  struct Shard {
    const std::string* disk = nullptr;
    std::optional<Part> wanted;
    Bytes bytes;
    uint32_t bytes_offset = 0;

    const char* fault = nullptr;  // Why its disk will not be sending it.
    ShardFetch fetch;
    bool was_hurried = false;
    Lifetime place_in_queue;  // For the link.
    Duration transit{};       // From its disk to here.

    Part held() const { return {bytes_offset, count_of(bytes)}; }
  };

  uint32_t data_shards() const { return reader_.level->title->layout.data_shards(); }
  Unit unit_of(size_t index) const { return stripe_ * data_shards() + static_cast<Unit>(index); }
  Duration transit_time() const;
  ShardKey key_of(size_t index) const { return reader_.level->key_of(stripe_, index); }
  Part whole() const { return {0, shard_bytes_}; }
  bool is_whole(const Shard& shard) const { return shard.bytes.size() == shard_bytes_; }
  static bool is_lacking(const Shard& shard);
  bool answers(const Shard& shard) const;
  bool is_obtainable(const Shard& shard) const;

  // The round in which the stream delivers the shard, if it does.
  std::optional<Round> round_of(size_t index) const;
  bool is_on_its_way(size_t index) const;

  std::string why_not_from_own_disk(size_t index) const;
  std::string how_it_comes(size_t index) const;

  bool obtain_from_own_disks();
  void follow_order();
  void read_around();
  void decode();
  void give_up_if_hopeless();
  void keep(size_t index, const Bytes& bytes, uint32_t offset);

  // From the cache or the stream if it can, and otherwise by asking the disk.
  void obtain(size_t index, Part part);
  void ask(size_t index, Part part, std::optional<Round> ahead_of);
  // False if there was no need, or no way.
  bool send_read(size_t index, Part part, Time deadline, bool stand_in);
  bool was_asked_for_batch(size_t index, bool stand_in) const;
  wire::Read::Builder begin_read(Message& message, size_t index, Part part, Time deadline) const;

  const Reader& reader_;
  TitleRef title_;  // Has the disks' names. The reader moves on to a recording's later revisions.

  uint32_t stripe_;
  uint32_t shard_bytes_;
  std::vector<Shard> shards_;
  std::shared_ptr<const StripeOrder> order_;
  StripeState state_;
  std::optional<Error> error_;
  uint8_t last_to_arrive_ = 0;
  std::optional<uint8_t> decoded_;  // The first unit that had to be.
};

}  // namespace nadcast
