#include "cluster/dry_run/dry_run.hpp"
#include "nad_node/ordered_delivery.hpp"
#include "nad_node/pushed_delivery.hpp"

namespace nadcast {
namespace {

// Keeps no rounds, but leaves best-effort work no more time than if it did.
class SilentDelivery : public PushedDelivery {
 public:
  using PushedDelivery::PushedDelivery;

  void on_round_orders(wire::RoundOrders::Reader /*orders*/) override {}
  void keep_rounds() override {}
  // NOLINTNEXTLINE(bugprone-parent-virtual-call): the parent would carry the first units.
  void apply(const StreamTable::Changes& changes) override { Delivery::apply(changes); }
};

// Sends zeros for each unit in its round, without reading.
class RehearsedPushes : public PushedDelivery {
 public:
  using PushedDelivery::PushedDelivery;

 private:
  bool may_be_paced(Stream& /*stream*/, Unit /*unit*/) override { return false; }
  void push(Stream& stream, Unit unit, Round /*due*/, IoClass /*if_booked*/) override {
    const StreamOrder& order = stream.order;
    for (const std::string& node : order.destinations)
      send(node, tag_of(order, unit), zeros(order.peak_unit_bytes), turn_of(order.schedule, unit));
  }
};

// Reads a hole for each shard that is ordered.
class RehearsedOrders : public OrderedDelivery {
 public:
  using OrderedDelivery::OrderedDelivery;

 private:
  void serve(const std::string& from, wire::Read::Reader request) override {
    if (request.getRehearsedBytes() == 0) return OrderedDelivery::serve(from, request);
    ShardRead read = read_asked_for(request);
    // Anywhere, but always the same, within the first GiB, which every model has.
    const ShardKey& key = read.tag.key;
    const uint64_t number = raw(key.title) + uint64_t{key.stripe} * 256 + key.index;
    read.hole = ShardPlace{number * 0x9e3779b97f4a7c15 >> 34,
                           std::min<uint32_t>(request.getRehearsedBytes(), kMaxShardBytes)};
    read.is_for_stream = streams_.find(StreamId{read.tag.reader}) != nullptr;
    read.on_read = [this, from, tag = read.tag](const Result<Bytes>& shard) {
      send(from, tag, shard);
    };
    if (reads_.can_take(read.io_class)) reads_.read(std::move(read));
  }
};

}  // namespace

std::unique_ptr<Role> make_dry_disk(Ports& ports, DiskSettings settings, bool rehearses) {
  settings.inspects = false;
  settings.interval_memory_bytes = 0;
  if (rehearses) ports.filter = std::make_shared<SizesForBytes>();
  const Delivery::Make ordered =
      rehearses ? Delivery::make<RehearsedOrders> : Delivery::make<OrderedDelivery>;
  const Delivery::Make pushed =
      rehearses ? Delivery::make<RehearsedPushes> : Delivery::make<SilentDelivery>;
  return make_disk(ports, settings, settings.chooses_sources() ? ordered : pushed);
}

}  // namespace nadcast
