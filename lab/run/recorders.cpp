#include "lab/run/recorders.hpp"

#include <fmt/format.h>

namespace nadcast {

Recorders::Recorders(ClusterClient& cluster, const std::string& token, uint32_t count,
                     const SyntheticTitle& broadcast)
    : cluster_(cluster),
      count_(count),
      end_(cluster.now() + broadcast.segment_time * std::ssize(broadcast.segments)) {
  const ClusterClient::PacedBody body{broadcast.live_upload(), broadcast.segment_time};
  for (uint32_t number = 1; number <= count; ++number) {
    cluster.send_paced(
        {"PUT", fmt::format("/api/titles/recording{}?mode=synthetic&live=true", number),
         bearer(token)},
        body, [outcome = outcome_](const ClusterClient::Reply& reply) {
          ++outcome->answered;
          outcome->stored += reply.ok() ? 1 : 0;
          if (!reply.ok() && outcome->first_problem.empty())
            outcome->first_problem = reply.problem();
        });
  }
}

size_t Recorders::await_end(Duration patience) {
  cluster_.run_until([this] { return outcome_->answered == count_; },
                     std::max(end_ + patience - cluster_.now(), 0us));
  return count_ - outcome_->stored;
}

}  // namespace nadcast
