#include "nad_node/io_order.hpp"

namespace nadcast {
namespace {

// C-SCAN: each round is one rising sweep.
class Sweep : public IoOrder {
  bool allows_slices() const override { return true; }
};

// Earliest deadline late (Curcio and others, 4.1). Reads that share a deadline count as one.
class EarliestDeadlineLate : public IoOrder {
 public:
  explicit EarliestDeadlineLate(Duration anticipation) : anticipation_(anticipation) {}

 private:
  ClusterTime start_of(const Jobs& jobs) const override {
    const ClusterTime deadline = jobs.begin()->first.deadline;
    ClusterTime start = deadline - anticipation_;
    for (const auto& [turn, job] : jobs) {
      if (job.deadline != deadline) break;
      start -= job.cost;
    }
    return start;
  }

  Duration anticipation_;
};

// Step-sweep (Rangaswami and others, III-C): zone by zone, the writes inward and then the reads in
// an order that is the same in every round. Each round has a reserve for work that was not planned.
class StepSweep : public IoOrder {
 public:
  StepSweep(const LogicalZones& zones, Duration reserve) : zones_(zones), reserve_(reserve) {}

 private:
  Turn turn_of(const IoJob& job) const override {
    return {job.deadline, zones_.at(job.offset), !job.is_write, job.tag.reader, job.offset};
  }

  Duration reserve_left(ClusterTime deadline) override {
    if (std::exchange(deadline_, deadline) != deadline) left_ = reserve_;
    return left_;
  }
  void use_reserve(Duration time) override { left_ -= time; }

  const LogicalZones& zones_;
  Duration reserve_;
  ClusterTime deadline_{};
  Duration left_{};
};

}  // namespace

std::unique_ptr<IoOrder> IoOrder::make(const DiskSettings& settings, const LogicalZones* zones) {
  if (settings.disk_order == DiskOrder::kSweep) return std::make_unique<Sweep>();
  if (settings.disk_order == DiskOrder::kEdl)
    return std::make_unique<EarliestDeadlineLate>(from_seconds(settings.anticipation_ms / 1000));
  return std::make_unique<StepSweep>(
      *zones, from_seconds(seconds(settings.round()) * settings.contingency));
}

}  // namespace nadcast
