// Drives healing: gives each network node one job at a time, repairs before moves. Every job
// can be done twice without harm, so a new file manager needs to know nothing of its predecessor's.
#pragma once

#include "actors/journal.hpp"
#include "filemanager/healing/job_state.hpp"
#include "filemanager/healing/replacements.hpp"
#include "filemanager/healing/survey.hpp"
#include "filemanager/puts.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class Healer {
 public:
  Healer(Ports& ports, Journal& journal, const ManagerSettings& settings, const Roster& roster,
         const Catalog& catalog, Puts& puts, Survey& survey, Replacements& replacements);

  // Once a heartbeat.
  void tick();

  void on_progress(wire::HealProgress::Reader progress);
  void on_ended(wire::HealEnded::Reader ended);
  void on_entries_stored();

  // Those that can no longer be read here, whichever disks return.
  std::vector<TitleRef> lost_titles();

  void write_status(wire::Status::Builder status);

 private:
  // A title's repair on one disk, or without a disk its move: a restripe or a replacement.
  using Work = std::pair<TitleId, std::string>;

  struct Job : JobState {
    Work work;
    TitleId copy{};
    std::optional<Replacement> replacement;
    bool awaits_record = false;  // The replacement's disk has yet to hear that it is a guest.
  };

  // After a job, until the disks' reports show what it did; longer after each failure.
  struct Backoff {
    Time until;
    int failures = 0;
    std::string problem;
    bool could_not_read = false;
  };

  void plan_moves();
  void give_out_jobs();
  bool begin_repair(const std::string& node);
  bool begin_move(const std::string& node);
  bool begin_restripe(const std::string& node, const Title& title);
  void begin_replacement(const std::string& node, const Replacement& replacement);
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
  Replacements& replacements_;
  // As of the last heartbeat, since each move changes the catalog.
  std::deque<TitleId> misplaced_;
  std::vector<Replacement> evening_out_;
  std::pair<uint64_t, size_t> nothing_to_even_out_;  // With this catalog, and so many disks up.
  std::map<uint64_t, Job> jobs_;
  std::map<Work, Backoff> backoffs_;
};

}  // namespace nadcast
