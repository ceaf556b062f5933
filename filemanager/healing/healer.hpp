// Drives healing: gives each network node one job at a time, repairs before restripes. Every job
// can be done twice without harm, so a new file manager needs to know nothing of its predecessor's.
#pragma once

#include "actors/journal.hpp"
#include "filemanager/healing/job_state.hpp"
#include "filemanager/healing/survey.hpp"
#include "filemanager/puts.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class Healer {
 public:
  Healer(Ports& ports, Journal& journal, const ManagerSettings& settings, const Roster& roster,
         const Catalog& catalog, Puts& puts, Survey& survey);

  // Once a heartbeat.
  void tick();

  void on_progress(wire::HealProgress::Reader progress);
  void on_ended(wire::HealEnded::Reader ended);

  void write_status(wire::Status::Builder status);

 private:
  // A title's repair on one disk, or without a disk its restripe.
  using Work = std::pair<TitleId, std::string>;

  struct Job : JobState {
    Work work;
    TitleId copy{};
  };

  // After a job, until the disks' reports show what it did; longer after each failure.
  struct Backoff {
    Time until;
    int failures = 0;
    std::string problem;
    bool could_not_read = false;
  };

  void give_out_jobs();
  bool begin_repair(const std::string& node);
  bool begin_restripe(const std::string& node);
  bool can_begin(const Work& work, const Title& title) const;
  wire::Heal::Builder begin(Message& message, Job job, const Title& title);
  void end(uint64_t id, const Result<>& result);
  void back_off(const Work& work, const Result<>& result, Duration longest);
  bool is_unreadable(const Survey::Risk& risk) const;
  std::string problem_of(const Work& work) const;

  Ports& ports_;
  Journal& journal_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  const Catalog& catalog_;
  Puts& puts_;
  Survey& survey_;
  std::map<uint64_t, Job> jobs_;
  std::map<Work, Backoff> backoffs_;
};

}  // namespace nadcast
