// All that a chaos seed decides beforehand: the cluster, what its users do, and the faults. Times
// count from when the first titles have been stored.
#pragma once

#include "lab/scenario/scenario.hpp"
#include "lab/synthetic_title.hpp"

namespace nadcast::chaos {

// What goes wrong in a seed. Some promises hold only in milder weather, so there must be some.
enum class Weather { kCalm, kDisks, kControl, kNetwork, kPower, kBeyond };

// In the order of the enumeration.
const std::vector<std::string_view>& weather_names();

// Faults and errands begin within this time, and at its end all is healed.
inline constexpr Duration kStorm = 50s;

struct ViewerPlan {
  struct Action {
    enum class Kind { kSeek, kPause, kChangeNode };

    Kind kind = Kind::kSeek;
    Duration after{};  // The previous action, or admission.
    size_t segment = 0;
    Duration pause{};
  };

  Duration at{};
  std::string title;
  Duration buffer{};
  Duration stay{};  // After its last action.
  bool fails_over = false;
  std::vector<Action> actions;
};

struct Errand {
  enum class Kind { kPut, kRemove, kDownload, kList };

  Duration at{};
  Kind kind = Kind::kList;
  std::string title;
  size_t first_byte = 0;
  size_t bytes = 0;  // 0 downloads all, without a range.
};

struct Retirement {
  Duration at{};
  std::vector<std::string> disks;  // The new value of "retire".
};

struct Plan {
  uint64_t seed = 0;
  Weather weather = Weather::kCalm;
  Config cluster;
  bool is_crowded = false;  // More viewers than the drives can carry come early, and stay.
  SyntheticTitle::Shape shape;
  std::vector<std::string> titles;  // Stored at the start. The first is never removed.
  std::vector<ViewerPlan> viewers;
  std::vector<Errand> errands;
  std::vector<FaultStep> faults;
  std::vector<Retirement> retirements;

  // Whether no viewer ever has to wait for a slot.
  bool is_roomy() const { return cluster.device == "native" && cluster.disk_streams == 0; }
};

// The seed picks the weather too, unless it is given.
Plan draw_plan(uint64_t seed, std::optional<Weather> weather = {});

std::vector<std::string> disks_of(const Config& config);
std::vector<std::string> nodes_of(const Config& config, NodeRole role);

}  // namespace nadcast::chaos
