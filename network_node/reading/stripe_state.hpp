// The states of reading one stripe, and their transitions. shard_fetch.hpp has those of each shard.
#pragma once

#include <utility>

#include "actors/clock.hpp"

namespace nadcast {

class StripeState {
 public:
  enum class Prospect {
    kReadable,
    kHopeless,  // Too few of its disks answer. They may only be restarting.
    kFailed,
  };

  // Of the dispatcher's order, where the network node chooses the disks.
  enum class Order {
    kNone,
    kPlaced,  // Its shards have yet to be awaited.
    kFollowed,
  };

  // A disk may leave an ordered read until it is due, unless it is told that someone is waiting.
  enum class Haste { kNone, kWanted, kAsked };

  static constexpr Duration kGiveUpAfter = 2s;

  Prospect prospect() const { return prospect_; }
  // Whether nothing need be done before the order's deadline.
  bool is_waiting_quietly() const { return order_ != Order::kNone && haste_ == Haste::kNone; }

  void on_readable() { prospect_ = Prospect::kReadable; }
  void on_unreadable(Time now) {
    if (prospect_ == Prospect::kReadable) hopeless_since_ = now;
    prospect_ = now - hopeless_since_ < kGiveUpAfter ? Prospect::kHopeless : Prospect::kFailed;
  }
  void try_afresh() {
    prospect_ = Prospect::kReadable;
    order_ = Order::kNone;
  }

  void on_wanted() {
    if (haste_ == Haste::kNone) haste_ = Haste::kWanted;
  }
  void on_ordered() { order_ = Order::kPlaced; }

  // Each of these returns true once, when there is something to do.
  bool take_new_order() { return std::exchange(order_, Order::kFollowed) == Order::kPlaced; }
  bool take_haste() {
    return haste_ == Haste::kWanted && std::exchange(haste_, Haste::kAsked) == Haste::kWanted;
  }

 private:
  Prospect prospect_ = Prospect::kReadable;
  Order order_ = Order::kNone;
  Haste haste_ = Haste::kNone;
  Time hopeless_since_{};
};

}  // namespace nadcast
