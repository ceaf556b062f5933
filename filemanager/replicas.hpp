// A cluster's part in replication: copying its titles to other clusters as gateways wish, and
// dropping the replicas that it was given once they lie idle.
#pragma once

#include <deque>
#include <map>

#include "actors/journal.hpp"
#include "filemanager/admission/admission.hpp"
#include "filemanager/healing/job_state.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class Replicas {
 public:
  Replicas(Ports& ports, Journal& journal, const ManagerSettings& settings, const Roster& roster,
           Catalog& catalog, const Admission& admission);

  // From a gateway, or from another cluster that has lost its own copies.
  void on_wishes(const std::string& from, capnp::List<wire::Wish>::Reader wishes);
  void on_progress(wire::HealProgress::Reader progress);
  void on_ended(wire::HealEnded::Reader ended);

  void on_asked_for(TitleId origin) { idle_since_.erase(origin); }
  void drop_if_idle(const std::string& gateway, capnp::List<uint64_t>::Reader origins);

  // Once a heartbeat.
  void tick();

  void write_status(wire::Status::Builder status) const;

 private:
  // A title's origin, and the file manager that is to have it.
  using Wish = std::pair<TitleId, std::string>;

  struct Wishes {
    std::deque<Wish> list;
    Time heard;
  };

  struct Cold {
    std::set<TitleId> origins;
    Time heard;
  };

  struct Job : JobState {
    Wish wish;
  };

  bool is_cold_to_all(TitleId origin) const;
  void give_out_jobs();
  std::optional<Wish> take_wish();
  void end(uint64_t id, const Result<>& result);

  Ports& ports_;
  Journal& journal_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  Catalog& catalog_;
  const Admission& admission_;
  std::map<std::string, Wishes> wishes_;  // By gateway.
  std::map<std::string, Cold> cold_;      // The same.
  std::map<uint64_t, Job> jobs_;
  std::map<Wish, Time> not_before_;
  std::map<TitleId, Time> idle_since_;
};

}  // namespace nadcast
