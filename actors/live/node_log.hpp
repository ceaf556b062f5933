// A node's log, on standard error: a line for each entry, as text or as JSON.
#pragma once

#include "actors/trace/watched_exchange.hpp"
#include "config/config.hpp"

namespace nadcast {

// Any thread may write.
class NodeLog {
 public:
  explicit NodeLog(const Config& config) : config_(config) {}

  void write(const std::string& actor, const std::string& line, LogLevel level) const;
  // Why the actor has stopped.
  void write_failure(const std::string& actor, const std::string& reason) const;
  void write_request(const std::string& actor, const RequestOutcome& outcome, Duration took) const;

  // The reason, if write_failure() wrote this line for this actor.
  static std::optional<std::string> failure_in(const std::string& line, const std::string& actor);

 private:
  const Config& config_;
};

}  // namespace nadcast
