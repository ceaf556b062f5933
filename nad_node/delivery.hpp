// Sending shards from a disk to network nodes: each stream's unit in its round, others on request;
// from memory if they are there, and otherwise from the drive.
#pragma once

#include <set>

#include "nad_node/outbox.hpp"
#include "nad_node/pacer.hpp"
#include "nad_node/shard_reads.hpp"
#include "nad_node/stream_table.hpp"
#include "striping/schedule/link_pacer.hpp"
#include "striping/unit_cache.hpp"

namespace nadcast {

class Delivery {
 public:
  Delivery(Ports& ports, const Config& config, const ClusterClock& clock, Drive& drive,
           ShardReads& reads, StreamTable& streams);

  void on_read(const std::string& from, wire::Read::Reader read);
  void on_ask_bid(const std::string& from, wire::AskBid::Reader ask);
  void on_round_orders(wire::RoundOrders::Reader orders);

  void apply(const StreamTable::Changes& changes);

  // Rounds tick only while there is something to carry or to expire.
  void keep_rounds();

  // How long a best-effort job may take without making a stream late: the rest of this round, and
  // what the next has not promised.
  Duration slack() const;

  void report(wire::DiskReport::Builder report) const;

 private:
  using Stream = StreamTable::Stream;

  // The file manager's orders can come a moment before our own clock begins their round.
  Round round() const { return std::max(clock_.round(), ordered_round_); }

  void serve(const std::string& from, wire::Read::Reader request);
  void begin_round();
  void carry_all_due();
  void carry_paced(Pacer::Units units);
  bool may_be_paced(Stream& stream, Unit unit);
  void carry(Stream& stream, Unit unit, Round due, IoClass if_booked = IoClass::kGuaranteed);
  void carry_without_cache(Stream& stream, Unit unit, bool to_send);
  void read_in_round(Stream& stream, Unit unit, Round due, IoClass io_class, bool to_send);
  // False if it shares a read that is under way.
  bool stand_in(const Stream& stream, const std::string& from, const ReadTag& tag,
                ClusterTime deadline);
  void send_ahead(Stream& stream, Unit unit, ClusterTime deadline);
  void read_for(Stream& stream, Unit unit, ClusterTime deadline, IoClass io_class, bool to_send);
  void read(ShardRead wanted);
  void send_kept(const Stream& stream, Unit unit, const Bytes& bytes);
  void send(const std::string& to, const ReadTag& tag, const Result<Bytes>& shard,
            const Outbox::Turn& turn = {}, uint32_t offset = 0);
  void rehearse(const Stream& stream, Unit unit);
  void rehearse_read(const std::string& from, const ShardRead& read);
  Outbox::Turn turn_of(const Schedule& schedule, Unit unit) const;
  bool keeps_rounds() const {
    return (config_.deliveries || config_.rehearse) && !config_.chooses_sources();
  }

  Ports& ports_;
  const Config& config_;
  const ClusterClock& clock_;
  Drive& drive_;
  ShardReads& reads_;
  StreamTable& streams_;
  UnitCache recent_;  // Only with "disk_cache": "lru".
  UnitCache parity_;  // The viewers of a title all need the same shards in place of a lost disk's.
  LinkPacer link_;
  Outbox outbox_;
  Pacer pacer_;
  Round paced_round_ = 0;
  Timer round_timer_;
  Timer orders_timer_;
  Round ordered_round_ = 0;
  Round misses_round_ = 0;
  size_t misses_in_round_ = 0;  // Those that are being read.
  uint64_t cache_bytes_served_ = 0;
  uint64_t cache_misses_ = 0;
  uint64_t degraded_reads_ = 0;
  // The reads in the drive's queue, and the nodes that they go to.
  std::map<std::pair<uint64_t, ShardKey>, std::set<std::string>> standing_in_;
};

}  // namespace nadcast
