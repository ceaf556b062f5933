// The healing that the file manager has given a network node to do.
#pragma once

#include "network_node/healing/heal_job.hpp"

namespace nadcast {

class HealJobs {
 public:
  explicit HealJobs(HealJob::Context context) : context_(context) {}

  void on_order(wire::Heal::Reader order);
  void on_written(wire::Written::Reader written);

  // The titles that are being written to in this cluster.
  std::vector<TitleId> targets() const;
  void report(wire::NetworkReport::Builder report) const;

 private:
  void tell_end(uint64_t job, const Result<>& result) const;

  HealJob::Context context_;
  std::map<uint64_t, std::shared_ptr<HealJob>> jobs_;
};

}  // namespace nadcast
