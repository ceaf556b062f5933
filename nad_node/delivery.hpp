// Sends shards from a disk to network nodes: from memory if they are there, and otherwise from the
// drive. This class answers requests. How a stream gets its units is the source seam, which has one
// subclass for each choice.
#pragma once

#include <set>

#include "nad_node/outbox.hpp"
#include "nad_node/shard_reads.hpp"
#include "nad_node/stream_table.hpp"
#include "striping/schedule/link_pacer.hpp"
#include "striping/unit_cache.hpp"

namespace nadcast {

class Delivery {
 public:
  struct Parts {
    Ports& ports;
    const DiskSettings& settings;
    const ClusterClock& clock;
    Drive& drive;
    ShardReads& reads;
    StreamTable& streams;
  };
  using Make = std::unique_ptr<Delivery> (*)(const Parts&);
  template <class Choice>
  static std::unique_ptr<Delivery> make(const Parts& parts) {
    return std::make_unique<Choice>(parts);
  }

  explicit Delivery(const Parts& parts);
  virtual ~Delivery() = default;

  void on_read(const std::string& from, wire::Read::Reader read);
  virtual void on_ask_bid(const std::string& /*from*/, wire::AskBid::Reader /*ask*/) {}
  virtual void on_round_orders(wire::RoundOrders::Reader /*orders*/) {}
  virtual void apply(const StreamTable::Changes& changes);

  // Runs after each message. Rounds tick only while there is something to carry or to expire.
  virtual void keep_rounds() {}

  size_t backlog() const { return reads_.queued() + link_.waiting(); }

  // How long a best-effort job may take without making a stream late.
  virtual Duration slack() const = 0;

  void report(wire::DiskReport::Builder report) const;

 protected:
  using Stream = StreamTable::Stream;

  static ReadTag tag_of(const StreamOrder& order, Unit unit);
  // The file manager's orders can come a moment before our own clock begins their round.
  Round round() const { return std::max(clock_.round(), ordered_round_); }
  size_t stand_ins_queued() const { return standing_in_.size(); }
  ShardRead read_asked_for(wire::Read::Reader request) const;
  Outbox::Turn turn_of(const Schedule& schedule, Unit unit) const;

  virtual void serve(const std::string& from, wire::Read::Reader request);
  void read_for(Stream& stream, Unit unit, ClusterTime deadline, IoClass io_class, bool to_send);
  void offer_to_followers(StreamId leader, Unit unit, const Bytes& bytes);
  void send_kept(const Stream& stream, Unit unit, const Bytes& bytes);
  void send(const std::string& to, const ReadTag& tag, const Result<Bytes>& shard,
            const Outbox::Turn& turn = {}, uint32_t offset = 0);

  Ports& ports_;
  const DiskSettings& settings_;
  const ClusterClock& clock_;
  Drive& drive_;
  ShardReads& reads_;
  StreamTable& streams_;
  Round ordered_round_ = 0;
  uint64_t cache_misses_ = 0;

 private:
  // Returns false if it shares a read that is under way.
  bool stand_in(const Stream& stream, const std::string& from, const ReadTag& tag,
                ClusterTime deadline);
  void send_ahead(Stream& stream, Unit unit, ClusterTime deadline);
  void read(ShardRead wanted);
  void remember(const ShardKey& key, const Bytes& shard);
  void fit_recent_beside_intervals();
  void forget_later();

  Outbox outbox_;
  // In the memory that no interval is using. With "disk_cache": "lru" that is all of it, and this
  // keeps whatever was read. Otherwise it keeps the units of streams, for a while.
  UnitCache recent_;
  Timer forget_timer_{ports_.clock()};
  UnitCache parity_;  // The viewers of a title all need the same shards in place of a lost disk's.
  LinkPacer link_;
  uint64_t cache_bytes_served_ = 0;
  uint64_t degraded_reads_ = 0;
  // The reads in place of lost units that are in the drive's queue, and the nodes that they go to.
  std::map<std::pair<uint64_t, ShardKey>, std::set<std::string>> standing_in_;
};

}  // namespace nadcast
