// With "source": "own", the disk keeps the rounds, and sends each stream's unit unasked.
#pragma once

#include "nad_node/delivery.hpp"
#include "nad_node/pacer.hpp"

namespace nadcast {

class PushedDelivery : public Delivery {
 public:
  using Delivery::Delivery;

  void on_round_orders(wire::RoundOrders::Reader orders) override;
  void apply(const StreamTable::Changes& changes) override;
  void keep_rounds() override;
  // The rest of this round, and what the next has not promised.
  Duration slack() const override;

 protected:
  virtual bool may_be_paced(Stream& stream, Unit unit);
  virtual void push(Stream& stream, Unit unit, Round due, IoClass if_booked);

 private:
  void begin_round();
  void serve_all_due();
  void serve_paced(Pacer::Units units);
  void serve_due_unit(Stream& stream, Unit unit, Round due,
                      IoClass if_booked = IoClass::kGuaranteed);
  void serve_without_cache(Stream& stream, Unit unit, bool to_send);
  void read_in_round(Stream& stream, Unit unit, Round due, IoClass io_class, bool to_send);

  Pacer pacer_{
      ports_.clock(),
      [this](StreamId id, Unit unit) { serve_due_unit(*streams_.find(id), unit, paced_round_); },
      [this] { drive_.work(); }};
  Round paced_round_ = 0;
  Timer round_timer_{ports_.clock()};
  Timer orders_timer_{ports_.clock()};
  Round misses_round_ = 0;
  size_t misses_in_round_ = 0;  // Those that are being read.
};

}  // namespace nadcast
