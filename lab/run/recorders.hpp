// Those who record while the audience watches. All have the same synthetic broadcast.
#pragma once

#include "lab/cluster_client.hpp"
#include "lab/synthetic_title.hpp"

namespace nadcast {

class Recorders {
 public:
  // They start at once.
  Recorders(ClusterClient& cluster, const std::string& token, uint32_t count,
            const SyntheticTitle& broadcast);

  // Lets time pass until all are stored, or are this far behind the end of their source. Counts
  // those that are not stored.
  size_t await_end(Duration patience);
  const std::string& first_problem() const { return outcome_->first_problem; }

 private:
  struct Outcome {
    size_t answered = 0;
    size_t stored = 0;
    std::string first_problem;
  };

  ClusterClient& cluster_;
  uint32_t count_;
  Time end_;
  std::shared_ptr<Outcome> outcome_ = std::make_shared<Outcome>();
};

}  // namespace nadcast
