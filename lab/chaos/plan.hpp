// All that a chaos seed decides beforehand: the cluster, what its users do, and the faults. Times
// count from when the first titles have been stored.
#pragma once

#include "lab/scenario/scenario.hpp"
#include "lab/synthetic_title.hpp"

namespace nadcast::chaos {

// What goes wrong in a seed. Some promises hold only in milder weather, so there must be some.
enum class Weather { kCalm, kDisks, kControl, kNetwork, kPower, kBeyond, kLinks };

// In the order of the enumeration.
inline const std::vector<std::string_view> kWeatherNames{"calm",  "disks",  "control", "network",
                                                         "power", "beyond", "links"};

// Faults and errands begin within this time, and at its end all is healed.
inline constexpr Duration kStorm = 50s;
// Every promise holds up to this one-way delay, jitter included.
inline constexpr Duration kLongestDelay = 200ms;

struct ViewerPlan {
  struct Action {
    enum class Kind { kSeek, kPause, kChangeNode, kSlowDown, kReset, kVanish, kSwitch };

    Kind kind = Kind::kSeek;
    Duration after{};    // Counts from the previous action, or from admission.
    size_t segment = 0;  // Or the largest variant that it takes from now on.
    Duration pause{};    // Or for how long it is slow, or resets its connections.
  };

  Duration at{};
  std::string title;
  Duration buffer{};
  Duration stay{};  // After its last action.
  bool fails_over = false;
  std::vector<Action> actions;
  int speed = 1;
  bool insists = false;  // If it is refused, it asks for a segment all the same.
  bool is_direct = false;
};

struct Errand {
  enum class Kind {
    kPut,
    kRemove,
    kDownload,
    kList,
    kRacingPut,  // Does not wait for other puts of its name.
    kRecord,
    kPartialPut,    // With Content-Range.
    kStaleRemoval,  // With an If-Match that names another title.
    kOpenPlaylist,  // Fetches a playlist and never plays it.
    kGetShared,     // Fetches the first segment by the URLs that are the same for all.
    kRecordInTwo,   // Ends half-way, and resumes until all is there.
    kStreamKey,     // Makes one, tries it, revokes it and tries it again.
    kCurate,        // Puts a title, and renames, replaces or restores it a few times.
  };

  Duration at{};
  Kind kind = Kind::kList;
  std::string title;
  size_t first_byte = 0;
  size_t bytes = 0;                // 0 downloads all, without a range.
  Duration takes{};                // How long a racing put takes to send its body.
  std::vector<std::string> disks;  // The disks that a put asks for, if any.
};

struct Retirement {
  Duration at{};
  std::vector<std::string> disks;  // The new value of "retire".
};

// Asked of the running cluster, again and again until it is made.
struct MapChange {
  enum class Kind { kJoin, kRetire };

  Duration at{};
  Kind kind = Kind::kJoin;
  std::string name;
};

struct Plan {
  uint64_t seed = 0;
  Weather weather = Weather::kCalm;
  Config cluster;
  bool is_crowded = false;           // More viewers than the drives can carry come early, and stay.
  bool has_careless_client = false;  // And few enough viewers for all of them to have room.
  bool has_scans = false;            // Of the first title.
  bool has_ladders = false;          // Each title is given renditions once it is stored.
  SyntheticTitle::Shape shape;
  std::vector<std::string> titles;  // Stored at the start. The first is never removed.
  std::vector<ViewerPlan> viewers;
  std::vector<Errand> errands;
  std::vector<FaultStep> faults;
  std::vector<Retirement> retirements;
  std::vector<NodeConfig> joiners;  // Not in the cluster's file.
  std::vector<MapChange> changes;

  // With the joiners.
  Config whole() const;
  // Those that no change has join, with the faults that name them.
  void drop_idle_joiners();
  // Faults are drawn for the messages of `updates`, which the mode `ring` does not send.
  void fit_faults_to_coordination();

  // Whether no viewer ever has to wait for a slot.
  bool is_roomy() const {
    return cluster.device == "native" && cluster.disk_streams == 0 && cluster.link_mb_per_s == 0;
  }
  // Nor any newcomer for a network node's memory.
  bool has_room_for_all() const { return is_roomy() && cluster.network_memory_mb == 0; }
};

// Whether its targets lack data until they are repaired.
bool destroys(const Fault& fault);

// Names with this prefix are plain files, and the title of this name is a recording.
inline constexpr std::string_view kFilePrefix = "file";
inline constexpr std::string_view kRecordingName = "broadcast";
// The frames of each segment of a title that can be scanned or recorded.
inline constexpr std::string_view kFrames = "IPBBPBB";

// The seed picks the weather too, unless it is given.
Plan draw_plan(uint64_t seed, std::optional<Weather> weather = {});

std::vector<std::string> disks_of(const Topology& config);
std::vector<std::string> nodes_of(const Topology& config, NodeRole role);

}  // namespace nadcast::chaos
