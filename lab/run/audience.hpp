// Many players at once, and what became of each.
#pragma once

#include <deque>

#include "lab/player.hpp"

namespace nadcast {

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
  std::vector<Duration> stalls_began;
  Duration stalled{};
  uint64_t bytes = 0;
  uint64_t wrong_bytes = 0;
  size_t wrong_segments = 0;
  size_t failed_requests = 0;
  Duration dry_run_stay{};  // How long it stays, where there are no deliveries.
  int speed = 1;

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
  };

  Audience(ClusterClient& cluster, Options options);

  Duration elapsed() const { return cluster_.now() - began_; }

  // Runs the task at that time, unless the audience has been dismissed.
  void at(Duration time, Task task);

  void add_viewer(uint32_t title, Duration watch = Duration::max(), Duration start = {},
                  int speed = 1);

  // Stops those who are still playing.
  std::deque<Visit> dismiss();

  // The first reason for which a viewer failed. Empty if none did.
  const std::string& first_problem() const { return first_problem_; }

 private:
  void note_visit(size_t index, const Player::Record& record);

  ClusterClient& cluster_;
  Options options_;
  Time began_;
  std::deque<Visit> visits_;
  std::map<size_t, Player> players_;
  std::string first_problem_;
  std::shared_ptr<bool> is_open_ = std::make_shared<bool>();
};

}  // namespace nadcast
