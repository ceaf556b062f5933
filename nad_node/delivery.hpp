// Sending shards from a disk to network nodes: each stream's unit in its round, others on request.
#pragma once

#include "nad_node/drive.hpp"
#include "nad_node/stream_table.hpp"

namespace nadcast {

class Delivery {
 public:
  Delivery(Ports& ports, const ClusterClock& clock, Drive& drive, StreamTable& streams);

  void on_read(const std::string& from, wire::Read::Reader read);

  // Its first round may have begun already.
  void on_committed(StreamTable::Stream& stream) { carry(stream, clock_.round()); }

  // Rounds tick only while there is something to carry or to expire.
  void keep_rounds();

  // How long a best-effort job may take without making a stream late: the rest of this round, and
  // what the next has not promised.
  Duration slack() const;

 private:
  // Which bytes of a shard go where. Length 0 means all.
  struct Address {
    std::string destination;
    ReadTag tag;
    uint32_t offset = 0;
    uint32_t length = 0;
  };

  void begin_round();
  void carry(StreamTable::Stream& stream, Round round);
  void read_for(const Address& address, ClusterTime deadline, IoClass io_class);
  void send(const Address& address, wire::Shard::Outcome outcome, Bytes bytes = {});

  Ports& ports_;
  const ClusterClock& clock_;
  Drive& drive_;
  StreamTable& streams_;
  Timer round_timer_;
};

}  // namespace nadcast
