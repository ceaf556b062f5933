#include "nad_node/delivery.hpp"

#include <fmt/core.h>

namespace nadcast {

using Outcome = wire::Shard::Outcome;

Delivery::Delivery(Ports& ports, const ClusterClock& clock, Drive& drive, StreamTable& streams)
    : ports_(ports), clock_(clock), drive_(drive), streams_(streams), round_timer_(ports.clock()) {}

void Delivery::on_read(const std::string& from, wire::Read::Reader read) {
  const ShardKey key = ShardKey::from(read.getKey());
  const Address address{from, {read.getReader(), key}, read.getOffset(), read.getLength()};
  const IoClass io_class = read.getUrgent() ? IoClass::kUrgent : IoClass::kBestEffort;
  if (!drive_.can_take_read(io_class)) return send(address, Outcome::BUSY);

  if (read.getAheadOfStream()) {
    const auto found = streams_.streams().find(StreamId{read.getReader()});
    if (found != streams_.streams().end()) {
      StreamTable::Stream& stream = found->second;
      if (!stream.take(key.stripe * stream.order.data_shards + key.index)) return;
    }
  }
  read_for(address, cluster_time(read.getDeadlineUs()), io_class);
}

void Delivery::keep_rounds() {
  if (streams_.idle()) return;
  round_timer_.no_later_than(clock_.end_of(clock_.round()), [this] { begin_round(); });
}

Duration Delivery::slack() const {
  const Round round = clock_.round();
  const Duration promised = streams_.booked_in(round + 1);
  // Otherwise a shard that takes more than two rounds could never be read or written.
  if (promised == 0us) return Duration::max();
  return clock_.end_of(round + 1) - promised - ports_.now();
}

// A disk that was stalled through whole rounds skips them: their readers have long since read
// around it.
void Delivery::begin_round() {
  streams_.expire_reservations(ports_.now());
  const Round round = clock_.round();
  for (auto& [id, stream] : streams_.streams()) carry(stream, round);
  keep_rounds();
  drive_.work();
}

void Delivery::carry(StreamTable::Stream& stream, Round round) {
  const StreamOrder& order = stream.order;
  const std::optional<Unit> unit = order.unit_due(round);
  if (!unit || !clock_.aligned()) return;
  const ShardKey key{order.title, kPresentationLevel, *unit / order.data_shards,
                     static_cast<uint8_t>(*unit % order.data_shards)};
  const Address address{order.destination, {raw(order.schedule.stream), key}};
  const ClusterTime deadline = clock_.to_cluster(clock_.end_of(round));
  const IoClass io_class = stream.booked ? IoClass::kGuaranteed : IoClass::kBestEffort;

  stream.taken.erase(stream.taken.begin(), stream.taken.lower_bound(*unit));
  if (!stream.take(*unit)) {
    if (stream.booked) drive_.promote(address.tag, deadline);
  } else if (drive_.can_take_read(io_class)) {
    read_for(address, deadline, io_class);
  } else {
    send(address, Outcome::BUSY);
  }
}

void Delivery::read_for(const Address& address, ClusterTime deadline, IoClass io_class) {
  const auto on_read = [this, address](const Result<Bytes>& shard) {
    if (!shard && shard.error().cause != Cause::NOT_FOUND) {
      const ShardKey& key = address.tag.key;
      ports_.log(fmt::format("shard {} of stripe {} of title {:016x} is unusable: {}", key.index,
                             key.stripe, raw(key.title), shard.error().reason));
      return send(address, Outcome::DAMAGED);
    }
    if (!shard || uint64_t{address.offset} + address.length > shard->size()) {
      return send(address, Outcome::MISSING);
    }
    send(address, Outcome::SENT,
         address.length == 0 ? *shard : shard->slice(address.offset, address.length));
  };
  drive_.read({address.tag, deadline, io_class, on_read});
}

void Delivery::send(const Address& address, Outcome outcome, Bytes bytes) {
  Message message;
  auto shard = message->initShard();
  address.tag.key.write_to(shard.initKey());
  shard.setReader(address.tag.reader);
  shard.setOffset(address.offset);
  shard.setOutcome(outcome);
  ports_.send(address.destination, message, std::move(bytes));
}

}  // namespace nadcast
