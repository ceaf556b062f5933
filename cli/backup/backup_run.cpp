#include "cli/backup/backup_run.hpp"

#include <fmt/core.h>

#include <atomic>
#include <thread>

namespace nadcast {
namespace {

// Small titles spend their time waiting for syncs. Large ones would only make a disk seek.
constexpr size_t kSmallOnesAtOnce = 8;
constexpr uint64_t kLargestSmallOne = 8 * kMiB;

}  // namespace

void BackupRun::do_all(const std::vector<Job>& jobs) {
  for (const Job& job : jobs) all_bytes_ += static_cast<double>(job.bytes);
  std::atomic<size_t> next = 0;
  std::vector<std::jthread> workers;
  while (workers.size() < kSmallOnesAtOnce) {
    workers.emplace_back([&] {
      for (size_t i = next++; i < jobs.size(); i = next++) {
        if (jobs[i].bytes <= kLargestSmallOne) do_one(jobs[i]);
      }
    });
  }
  workers.clear();
  for (const Job& job : jobs) {
    if (job.bytes > kLargestSmallOne) do_one(job);
  }
  erase_bar();
}

void BackupRun::do_one(const Job& job) {
  uint64_t counted = 0;
  const auto on_progress = [&](uint64_t bytes) {
    const std::lock_guard lock(mutex_);
    const uint64_t reached = std::clamp(bytes, counted, job.bytes);
    done_bytes_ += static_cast<double>(reached - counted);
    counted = reached;
    bar_.show(done_bytes_ / all_bytes_);
  };
  try {
    job.work(on_progress);
  } catch (const std::exception& error) {
    fail(fmt::format("{}: {}", job.name, error.what()));
  }
  on_progress(job.bytes);
}

void BackupRun::erase_bar() {
  const std::lock_guard lock(mutex_);
  bar_.erase();
}

void BackupRun::note(const std::string& message) {
  const std::lock_guard lock(mutex_);
  bar_.erase();
  tell(message);
}

void BackupRun::fail(const std::string& message) {
  note(message);
  const std::lock_guard lock(mutex_);
  ++failures_;
}

Library Library::of(const Api& api) {
  const HttpReply reply = api.list_all();
  Library library{.silent_clusters = reply.silent_clusters};
  for (const TitleSummary& title : parse_titles(reply.body)) {
    library.titles.push_back(title);
    std::ranges::copy(title.conflicts, std::back_inserter(library.titles));
  }
  return library;
}

std::string counted_titles(size_t count) {
  return fmt::format("{} title{}", count, count == 1 ? "" : "s");
}

}  // namespace nadcast
