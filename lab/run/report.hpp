// An experiment's result: one JSON object, and the files of --out.
#pragma once

#include <filesystem>

#include "lab/run/runner.hpp"
#include "lab/scenario/experiment.hpp"

namespace nadcast {

class Report {
 public:
  // `experiment` must outlive it. Without a folder nothing is written. The constructor and each
  // member throw if a file cannot be written.
  Report(const Experiment& experiment, uint64_t seed, bool simulated,
         std::optional<std::filesystem::path> folder);

  // For the experiment's next run. Returns its figures.
  const Json& add(const Observations& seen);

  // A lone run's figures, or else "runs" and their "comparison".
  Json finish() const;

 private:
  Json comparison() const;
  void write(const std::string& name, const std::function<void(std::ostream&)>& fill) const;

  const Experiment& experiment_;
  Json heading_;
  std::optional<std::filesystem::path> folder_;
  Json runs_ = Json::array();
};

}  // namespace nadcast
