// What export and import have in common: they work on several titles at once, show one bar for all,
// and go on past a title that fails.
#pragma once

#include <mutex>

#include "cli/client/api.hpp"
#include "cli/terminal.hpp"

namespace nadcast {

class BackupRun {
 public:
  struct Job {
    std::string name;
    uint64_t bytes = 0;
    // Is given a way to say how many of those bytes are done. Throws if it fails.
    std::function<void(const std::function<void(uint64_t)>& on_progress)> work;
  };

  explicit BackupRun(std::string label) : bar_(std::move(label)) {}

  void do_all(const std::vector<Job>& jobs);
  // All of these may be called from a job.
  void erase_bar();
  void note(const std::string& message);
  void fail(const std::string& message);
  size_t failures() const { return failures_; }

 private:
  void do_one(const Job& job);

  std::mutex mutex_;
  ProgressBar bar_;
  double all_bytes_ = 1;
  double done_bytes_ = 0;
  size_t failures_ = 0;
};

struct Library {
  std::vector<TitleSummary> titles;  // With the files, and all that have a name in conflict.
  std::string silent_clusters;

  static Library of(const Api& api);
};

// Such as "1 title" or "3 titles".
std::string counted_titles(size_t count);

}  // namespace nadcast
