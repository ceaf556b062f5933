// Where a disk's head is, and what it takes to move it: as measured, or as a drive model has it.
#pragma once

#include "nad_node/free_space.hpp"
#include "nad_node/settings.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

class Arm {
 public:
  // Measures the device, unless there is a model or a profile. Throws if that is malformed.
  Arm(const DiskSettings& settings, Device& device, uint64_t capacity);
  Arm(const Arm&) = delete;
  Arm& operator=(const Arm&) = delete;

  bool is_modelled() const { return model_ != nullptr; }
  DeviceSpeed speed() const { return speed_; }
  // Null if nothing is known of them.
  const DriveModel* mechanics() const {
    return model_ || profiled_.zones.empty() ? model_ : &profiled_;
  }

  // Parts of at most a track, from offset 0. Best-effort work goes in these.
  std::vector<Extent> pieces_of(uint64_t bytes) const;

  // When the model would have passed over the extent, having set off at `start`.
  Time pass_over(Extent extent, Time start);

 private:
  const DriveModel* model_;
  DriveModel profiled_;
  DeviceSpeed speed_;
  uint64_t piece_bytes_ = 0;
  uint64_t head_ = 0;
  Time at_rest_since_{};
};

}  // namespace nadcast
