// An experiment's result: one JSON object, and the files of --out. Each of its runs, with each of
// its seeds, is a job. Jobs may be done in any order, and in other processes.
#pragma once

#include <filesystem>

#include "lab/run/runner.hpp"
#include "lab/scenario/experiment.hpp"

namespace nadcast {

// What `lab explain` reads, after the prefix.
inline constexpr std::string_view kStoriesFile = "stories.json";

// How the names of a job's files begin, such as "run2-seed5-". Runs count from 1. They are numbered
// because a label is the user's text, and may not be a valid file name.
std::string file_prefix(std::optional<size_t> run, std::optional<uint64_t> seed);

// Why a run's figures cannot be trusted. Empty if they can.
std::string flaw_in(const Json& figures);

struct TraceWish {
  std::filesystem::path file;
  TraceFilter filter;  // Its actors may be any names that a fault takes.
  std::optional<uint64_t> viewer;
};

class Report {
 public:
  struct Options {
    std::vector<uint64_t> seeds{1};
    bool summarizes_seeds = false;
    bool simulated = true;
    bool in_containers = false;
    std::optional<std::filesystem::path> folder;  // Without one, only the trace is written.
    std::optional<TraceWish> trace;
  };

  struct Job {
    const Experiment::Run& run;
    uint64_t seed = 0;
    std::string name;
    std::string prefix;
  };

  // `experiment` must outlive it. The constructor and each member throw if a file cannot be
  // written.
  Report(const Experiment& experiment, Options options);

  size_t job_count() const { return records_.size(); }
  Job job(size_t index) const;
  Evidence evidence_for(const Job& job) const;

  // Writes the job's own files, and gives all that add() needs to know of it: "figures", and what
  // its trace lacks as "omissions".
  Json record(const Job& job, const Observations& seen) const;
  // Absent unless this very program has done the same job in the folder before.
  std::optional<Json> earlier_record(const Job& job) const;
  void add(size_t index, Json record) { records_.at(index) = std::move(record); }

  // Once every job has been added.
  Json finish() const;
  // A line for each expectation that failed, and each run that has a flaw.
  std::vector<std::string> failures(bool with_flaws = true) const;
  std::string junit() const;

 private:
  TraceFilter wished_filter(const Job& job) const;
  Json identity_of(const Job& job) const;
  Json summary_of(size_t run) const;
  Json comparison() const;
  void write_page(const Json& result) const;
  void write(const std::string& name, const std::function<void(std::ostream&)>& fill) const;

  const Experiment& experiment_;
  Options options_;
  Json heading_;
  std::vector<Json> records_;
};

}  // namespace nadcast
