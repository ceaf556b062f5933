// A disk's way to its link. With "link_slots", each shard waits here for the slot in which the
// switch leads to its network node; otherwise it goes at once.
#pragma once

#include "actors/ports.hpp"
#include "actors/switch.hpp"
#include "nad_node/io_queue.hpp"
#include "nad_node/settings.hpp"

namespace nadcast {

class Outbox {
 public:
  struct Parcel {
    ReadTag tag;
    wire::Shard::Outcome outcome = wire::Shard::Outcome::SENT;
    Bytes bytes;
    uint32_t offset = 0;
  };

  // A parcel's place among those for its network node.
  struct Turn {
    bool is_unbooked = true;  // Not a stream's, so it gets the slots that those leave.
    ClusterTime deadline{};
    ClusterTime not_before{};

    auto operator<=>(const Turn&) const = default;
  };

  Outbox(Ports& ports, const DiskSettings& settings, const ClusterClock& clock,
         std::function<bool()> is_slow);

  void post(const std::string& to, Parcel parcel, const Turn& turn);

 private:
  struct Queue {
    std::string node;
    std::multimap<Turn, Parcel> parcels;
  };

  void book_slot(uint32_t output, int64_t from);
  void on_slot();
  void send(const std::string& to, Parcel parcel);

  Ports& ports_;
  const ClusterClock& clock_;
  std::function<bool()> is_slow_;
  size_t slot_bytes_;
  std::optional<Switch> switch_;
  std::map<uint32_t, Queue> queues_;     // By output. None is empty.
  std::map<int64_t, uint32_t> outputs_;  // By the slot that each queue waits for.
  size_t queued_bytes_ = 0;
  Timer timer_;
};

}  // namespace nadcast
