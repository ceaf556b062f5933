// An HLS player on virtual time. It shows the first segment as soon as it has it, keeps a buffer
// ahead of what it shows, and checks every byte.
#pragma once

#include "lab/sim_cluster.hpp"

namespace nadcast {

class SimPlayer {
 public:
  struct Record {
    SimCluster::Reply master;
    size_t segments = 0;
    size_t stalls = 0;
    size_t failures = 0;  // Errors, short bodies and wrong bytes.
    Duration start_up{};
    bool finished = false;
  };

  // Starts at once. The player must outlive the simulation's last step.
  SimPlayer(SimCluster& cluster, const std::string& name, const SyntheticTitle& title,
            Duration buffer);

  void pause() { ++run_; }

  // Also resumes. What was buffered is gone.
  void seek(size_t segment);

  const Record& record() const { return record_; }
  size_t next_segment() const { return next_; }

 private:
  void fetch_next();
  void on_segment(const SimCluster::Reply& reply);

  SimCluster& cluster_;
  const SyntheticTitle& title_;
  Duration buffer_;
  Time began_;
  Record record_;
  size_t next_ = 0;
  std::optional<Time> runs_dry_;  // When the last segment fetched will have been shown.
  uint64_t run_ = 0;              // Replies and timers from before a pause or seek are ignored.
};

}  // namespace nadcast
