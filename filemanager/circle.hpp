// In mode `ring`, the disks that are up stand in a circle, in the order in which most streams visit
// them. Each watches its predecessor, and so the file manager takes a disk to be alive until it has
// cause to suspect it. A suspect is called on to send a heartbeat, and is down if it does not.
#pragma once

#include "filemanager/roster.hpp"

namespace nadcast {

class Circle {
 public:
  Circle(Ports& ports, const ManagerSettings& settings, Roster& roster, const uint64_t& epoch);

  void follow_map();
  // From now on disks are given seats.
  void open();
  // Once a heartbeat. If we were held up ourselves, silence says nothing about the disks.
  void tick(bool is_on_time);
  void on_report(size_t disk, wire::RingReport::Reader report);
  void suspect(size_t disk);

  // By their indexes in the roster.
  const std::vector<size_t>& order() const { return order_; }
  // Rings are told by these numbers, which run on along the circle and last for the epoch.
  uint32_t number_of(size_t disk) const { return places_[disk].number; }
  bool is_trusted(size_t disk) const { return roster_.is_up(disk) && !places_[disk].suspicion; }

 private:
  struct Suspicion {
    Time since;
    bool is_by_neighbour = false;  // Its watcher is silent.
    bool has_spread = false;
  };
  struct Place {
    uint32_t number = 0;
    std::optional<size_t> position;  // In `order_`.
    uint64_t seat_digest = 0;
    bool is_seated = false;
    std::optional<Suspicion> suspicion;
  };

  size_t upstream_of(size_t position, size_t distance) const {
    return order_[(position + order_.size() - distance) % order_.size()];
  }
  uint32_t beats_per_report(size_t position) const;
  void call(size_t disk) const;
  void suspect_the_overdue();
  void spread_suspicion();
  void seat_all();
  void write_seat(size_t position, wire::Seat::Builder seat) const;
  void send_seat(size_t position);

  Ports& ports_;
  const ManagerSettings& settings_;
  Roster& roster_;
  const uint64_t& epoch_;
  bool is_open_ = false;
  std::vector<size_t> all_;  // Up or not.
  std::vector<size_t> order_;
  std::vector<Place> places_;
  uint32_t numbered_ = 0;
};

}  // namespace nadcast
