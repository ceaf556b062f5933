// The scenario `chaos` as a user calls it: its settings, and its results over a range of seeds.
#pragma once

#include "config/json_input.hpp"
#include "lab/chaos/chaos.hpp"

namespace nadcast::chaos {

inline constexpr std::string_view kScenarioName = "chaos";

// Its entry in `lab list`.
Json listing();

class Campaign {
 public:
  // Each assignment is KEY=VALUE. Refuses, with the reason, one that makes no sense.
  static Result<Campaign> from(uint64_t first_seed, const std::vector<std::string>& assignments);
  // Of the one plan in a scenario file.
  static Result<Campaign> from_file(const std::string& path, const Json& file,
                                    const std::vector<std::string>& assignments);

  bool wants_plan() const { return wants_plan_; }
  bool wants_log() const { return wants_log_; }
  bool wants_shrinking() const { return wants_shrinking_ && !given_; }
  uint64_t seeds() const { return seeds_; }

  Plan plan_of(uint64_t seed) const;
  std::string replay_command(uint64_t seed) const;

  // Runs each seed in a process of its own, so that a crash is a finding like any other.
  // `on_result` gets each seed's result as it ends. The calling process must have no other threads
  // or children.
  Json run(const Log& log, const std::function<void(const Json&)>& on_result,
           const Tracing& tracing = {}) const;

  // The least of a failing seed's plan in which the same checker fires.
  Plan shrunk(uint64_t seed, const std::string& checker) const;

 private:
  void assign(const std::string& assignment);
  void check() const;
  Json result_of(uint64_t seed, const Findings& findings) const;

  uint64_t first_seed_ = 0;
  uint64_t seeds_ = 1;
  uint64_t jobs_ = 0;
  bool wants_plan_ = false;
  bool wants_log_ = false;
  bool wants_shrinking_ = true;
  std::optional<Plan> given_;
  std::string path_;  // Of the file that gave it.
  std::optional<Weather> weather_;
  std::optional<std::set<size_t>> only_faults_;
  Json settings_ = Json::object();
  std::vector<std::string> replayed_;  // The assignments that a replay needs.
};

Json plan_json(const Plan& plan);

}  // namespace nadcast::chaos
