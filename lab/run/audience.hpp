// Many players at once, and what became of each.
#pragma once

#include <deque>

#include "lab/player.hpp"
#include "lab/scenario/random_stream.hpp"
#include "lab/scenario/scenario.hpp"

namespace nadcast {

struct Stall {
  Duration began{};
  Duration lasted{};
  std::string cause;  // Only if the run was traced, or the viewer was itself at fault.
};

// Times count from the audience's creation.
struct Visit {
  enum class Outcome { kWaiting, kServed, kDefected, kFailed };

  uint32_t title = 0;
  Outcome outcome = Outcome::kWaiting;
  Duration arrived{};
  Duration wait{};

  std::optional<Duration> start_up;  // Absent if it never showed a picture.
  Duration watched_from{};
  Duration watched_until{};
  std::vector<Stall> stalls;
  Duration stalled{};
  uint64_t bytes = 0;
  uint64_t wrong_bytes = 0;
  size_t wrong_segments = 0;
  size_t failed_requests = 0;
  Duration dry_run_stay{};  // How long it stays, where there are no deliveries.
  int speed = 1;
  std::map<uint32_t, Duration> fetched_by_height;  // Empty unless its title has a ladder.
  size_t switches = 0;

  uint64_t number = 0;  // In its URLs.
  uint64_t stream = 0;  // Its first, if the run was traced.
  std::string node;     // The one that answered it.
  std::string refusal;  // Why it defected or failed.

  Duration answered() const { return arrived + wait; }
};

std::string_view name_of(Visit::Outcome outcome);

class Audience {
 public:
  struct Options {
    std::vector<std::string> titles;
    Duration buffer{};
    std::function<bool(uint32_t title, const Player::Segment&)> verify;

    // For a cluster without deliveries: each viewer who is admitted watches for its title's time.
    std::vector<Duration> dry_run_lengths;

    // Called when a viewer has nothing more to fetch.
    std::function<void(const Visit&)> on_finished;

    // A 503 that comes sooner than this counts as a failure, not as a defection.
    Duration max_wait{};

    uint64_t seed = 0;  // For habits and faults.
    // The name of the node at a URL's host and port.
    std::function<std::string(std::string_view authority)> node_at;
    bool is_direct = false;
  };

  Audience(ClusterClient& cluster, Options options);

  Duration elapsed() const { return cluster_.now() - began_; }

  // Runs the task at that time, unless the audience has been dismissed.
  void at(Duration time, Task task);

  void add_viewer(uint32_t title, Duration watch = Duration::max(), Duration start = {},
                  int speed = 1, const Habits& habits = {});

  // Viewers' ids count from 1, in the order of their arrival.
  // False if it found nobody to strike.
  bool strike(const ViewerFault& fault);

  // Stops those who are still playing.
  std::deque<Visit> dismiss();

  // The first reason for which a viewer failed. Empty if none did.
  const std::string& first_problem() const { return first_problem_; }

 private:
  struct Trouble {
    Duration from{};
    Duration until{};
    Reception reception;
  };

  // Null unless that viewer still has something to fetch.
  Player* playing(size_t index);
  void await_habit(size_t index, const Habits& habits, const std::shared_ptr<RandomStream>& random);
  void follow_troubles(size_t index);
  std::string own_fault(size_t index, const Stall& stall) const;
  void note_visit(size_t index, const Player::Record& record);

  ClusterClient& cluster_;
  Options options_;
  Time began_;
  std::deque<Visit> visits_;
  std::map<size_t, Player> players_;
  std::multimap<size_t, Trouble> troubles_;
  RandomStream victims_{options_.seed, UINT32_MAX};
  std::string first_problem_;
  std::shared_ptr<bool> is_open_ = std::make_shared<bool>();
};

}  // namespace nadcast
