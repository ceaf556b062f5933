// Answers `getOverhead`, for which it asks every actor that is alive what it has sent.
#pragma once

#include <set>

#include "actors/calls.hpp"
#include "filemanager/roster.hpp"

namespace nadcast {

class OverheadPoll {
 public:
  // `write_own` adds the figures of admission.
  OverheadPoll(Ports& ports, const Roster& roster,
               std::function<void(wire::Overhead::Builder)> write_own)
      : ports_(ports), roster_(roster), write_own_(std::move(write_own)), calls_(ports) {}

  // Callers who come while a poll is under way share it.
  void on_call(const Caller& caller);
  void on_answer(wire::Envelope::Reader message) { calls_.on_message(message); }

 private:
  void answer_callers();

  Ports& ports_;
  const Roster& roster_;
  std::function<void(wire::Overhead::Builder)> write_own_;
  Calls calls_;
  std::set<Caller> callers_;
  size_t awaited_ = 0;
  std::map<std::string, Record<wire::Traffic>> reports_;
};

}  // namespace nadcast
