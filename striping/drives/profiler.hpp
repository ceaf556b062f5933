// Finds a drive's mechanics from timed reads alone (Rangaswami and others, section II).
#pragma once

#include <functional>

#include "striping/drives/drive_model.hpp"

namespace nadcast {

// All that the profiler may do to a device.
class Probe {
 public:
  static constexpr uint64_t kBlockBytes = 4096;

  virtual ~Probe() = default;
  virtual uint64_t size() const = 0;
  virtual Time now() const = 0;
  virtual void wait_until(Time time) = 0;
  // Whole blocks, past any cache. False if they cannot be read.
  virtual bool read(Extent extent) = 0;
};

// A drive model, on virtual time.
class ModelProbe : public Probe {
 public:
  explicit ModelProbe(DriveModel model) : model_(std::move(model)) {}

  uint64_t size() const override { return model_.capacity_bytes; }
  Time now() const override { return now_; }
  void wait_until(Time time) override { now_ = std::max(now_, time); }
  bool read(Extent extent) override {
    now_ +=
        model_.service_time(std::exchange(head_, extent.end()), extent.offset, extent.size, now_);
    return true;
  }

 private:
  DriveModel model_;
  Time now_;
  uint64_t head_ = 0;
};

struct Profile {
  struct Seek {
    uint32_t cylinders = 0;
    Duration time{};
  };

  Duration latency{};             // The median, of small reads anywhere.
  uint64_t bytes_per_second = 0;  // The median, of long ones.
  DriveModel drive;               // Without zones if no platter was found.
  std::vector<Seek> seek_curve;
};

inline constexpr uint64_t kLeastProfiledBytes = 16 << 20;

// The transfer rate is taken at so many `samples`, evenly spread. A slow region between two is
// missed.
Profile measure_profile(Probe& probe, uint32_t samples,
                        const std::function<void(double share)>& show_progress);

std::string to_json(const Profile& profile);
// All but the seek curve, which the drive's three seek times stand for.
Result<Profile> parse_profile(std::string_view json);

}  // namespace nadcast
