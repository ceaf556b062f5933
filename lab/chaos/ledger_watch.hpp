// Holds each disk to its bandwidth and cache: by what it says that it has booked, and by what its
// reads and its memory then really do.
#pragma once

#include "lab/chaos/trial.hpp"

namespace nadcast::chaos {

class LedgerWatch {
 public:
  explicit LedgerWatch(Trial& trial) : trial_(trial) {}

  // Every message of the cluster. Heartbeats are read at their source, whatever then befalls them.
  void on_message(const SentMessage& sent);
  void check_memory(const std::string& node, wire::NetworkMemory::Reader memory);
  void on_report(const std::string& disk, wire::DiskReport::Reader report);

  // What the disks still hold for streams, by their last reports. Empty if nothing.
  std::string leftovers() const;

 private:
  struct Last {
    Time time{};
    Record<wire::DiskReport> report;
    int late_in_a_row = 0;
  };

  void check_bookings(const std::string& disk, wire::DiskReport::Reader report);
  void check_reads(const std::string& disk, Last& last, wire::DiskReport::Reader report);

  Trial& trial_;
  std::map<std::string, Last> last_;
};

}  // namespace nadcast::chaos
