// The clusters behind a gateway, and what it has last heard of each. No put relies on that: it
// says whom to ask, which names are in conflict, and what a cluster has yet to hear was removed.
#pragma once

#include <deque>

#include "actors/calls.hpp"
#include "actors/membership.hpp"
#include "gateway/settings.hpp"
#include "http/listing.hpp"
#include "striping/catalog_mirror.hpp"

namespace nadcast {

// Long enough for a file manager to restart.
inline constexpr Duration kCallTimeout = 4s;

// How many more streams would fit: the cluster's own word, less the viewers on their way to it.
class Room {
 public:
  int64_t streams() const { return streams_; }
  void on_reported(int64_t streams, Time now);
  void on_viewer_sent(Time now);
  void on_viewer_withdrawn();

 private:
  int64_t streams_ = 0;
  std::deque<Time> lately_sent_;
};

struct Cluster {
  Cluster(Ports& ports, const GatewaySettings& settings, std::string its_name,
          Membership::Hooks hooks);

  const std::string& manager() const { return membership.file_manager(); }

  // Null if it is not known to hold one.
  const Record<wire::Title>* find(const std::string& title) const;

  // Whether there is no use in asking it for the title.
  bool is_down_without(const std::string& title) const {
    return !is_up && catalog.is_known() && !find(title);
  }

  std::string name;
  Membership membership;
  std::optional<ClusterMap> map;  // Absent while it goes by the same file as we do.

  bool is_up = true;
  bool has_titles_at_risk = false;
  Room room;
  CatalogMirror catalog;
  uint64_t catalog_version = 0;  // As a summary gave it before the mirror last caught up.
  bool has_log = false;
  bool is_being_polled = false;

  // Who waits for the mirror: for the reading that is under way, and for the next.
  using OnCaughtUp = std::function<void(const Result<>&)>;
  std::vector<OnCaughtUp> reading_for;
  std::vector<OnCaughtUp> next_reading_for;
};

class Clusters {
 public:
  struct Answer {
    Cluster* cluster = nullptr;
    Result<Record<wire::Envelope>> message;
  };
  using OnAnswers = std::function<void(const std::vector<Answer>&)>;

  Clusters(Ports& ports, const GatewaySettings& settings, Calls& calls);

  // Those that are founded, oldest first.
  const std::vector<Cluster*>& all() const { return all_; }
  bool are_several() const { return all_.size() > 1; }
  // These two include those that are being founded. Null if there is none.
  std::vector<Cluster*> all_in_map();
  Cluster* find(const std::string& name);

  // Takes a `pulse`, `lease` or `map`.
  void on_message(wire::Envelope::Reader message);
  void on_map(ClusterMap map);

  // Asks them all at once, and gives the answers in their order.
  void ask(const std::vector<Cluster*>& clusters, Duration timeout, const Calls::Build& build,
           OnAnswers on_answers);

  // Brings their mirrors up to now, and gives the outcomes in their order.
  void catch_up(const std::vector<Cluster*>& clusters,
                std::function<void(const std::vector<Result<>>&)> on_outcomes);
  // So that a listing need not wait for a large catalog. Several clusters are polled anyway.
  void catch_up_soon();
  // In any cluster. One that was away may still have the title.
  bool is_removed(TitleId origin) const;
  // Whether it has been removed, or has a later name than this record gives it.
  bool is_outdated(wire::Title::Reader title) const;
  // The title of that name that the cluster was last heard to have, unless that is outdated.
  const Record<wire::Title>* heard_in(const Cluster& cluster, const std::string& name) const;

  // As last heard: whether different titles have this name, and all names of which that is so.
  bool is_in_conflict(const std::string& name) const;
  Listing name_conflicts() const;

  // Names the cluster, where there are several.
  Error blame(const Cluster& cluster, Error error) const;

 private:
  static Error lack_of_map();
  void follow_map();
  void poll_all();
  void poll(Cluster& cluster);
  Record<wire::Envelope> without_outdated(wire::Envelope::Reader answer) const;
  void begin_reading(Cluster& cluster);
  void read_page(Cluster& cluster);
  void read_whole_list(Cluster& cluster);
  void end_reading(Cluster& cluster, const Result<>& outcome);
  Duration page_timeout() const;

  Ports& ports_;
  const GatewaySettings& settings_;
  Calls& calls_;
  std::deque<Cluster> clusters_;  // None is ever erased, as calls refer to them.
  std::vector<Cluster*> all_;
  Timer timer_{ports_.clock()};
  Timer catch_up_timer_{ports_.clock()};
};

}  // namespace nadcast
