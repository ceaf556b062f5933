// The disk order seam: in what order guaranteed jobs go, and what may come between them.
#pragma once

#include <map>

#include "nad_node/io_job.hpp"
#include "nad_node/settings.hpp"
#include "striping/drives/zoning.hpp"

namespace nadcast {

class IoOrder {
 public:
  // A guaranteed job's place. The jobs of a round share their deadline.
  struct Turn {
    ClusterTime deadline{};
    size_t zone = 0;
    bool is_read = false;
    uint64_t reader = 0;
    uint64_t offset = 0;

    auto operator<=>(const Turn&) const = default;
  };
  using Jobs = std::multimap<Turn, IoJob>;

  // As "disk_order" says. Only step-sweep needs the zones.
  static std::unique_ptr<IoOrder> make(const DiskSettings& settings, const LogicalZones* zones);
  virtual ~IoOrder() = default;

  virtual Turn turn_of(const IoJob& job) const {
    return {.deadline = job.deadline, .offset = job.offset};
  }

  // When the first of these jobs has to begin. Best-effort work may go before that.
  virtual ClusterTime start_of(const Jobs& /*jobs*/) const { return ClusterTime::min(); }

  // How long best-effort work may still interrupt the round that has this deadline.
  virtual Duration reserve_left(ClusterTime /*deadline*/) { return 0us; }
  virtual void use_reserve(Duration /*time*/) {}

  // Whether a round's units may be spread over the round, which breaks up their order.
  virtual bool allows_slices() const { return false; }
};

}  // namespace nadcast
