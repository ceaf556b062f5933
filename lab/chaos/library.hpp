// Puts, removes, lists and downloads titles, and holds the cluster to what it has acknowledged.
#pragma once

#include <deque>

#include "lab/chaos/curator.hpp"

namespace nadcast::chaos {

// The path from which the whole title or file can be downloaded.
std::string download_path(const std::string& name);

class Library {
 public:
  // What one put sent. No two have the same size, so a listing tells them apart.
  struct Edition {
    std::string name;
    SyntheticTitle title;
    std::string mp4;  // The bytes of the MP4 or the file. A recording's lack the header.
    Time begun{};
    std::optional<Time> stored;        // When its put was acknowledged.
    std::optional<Time> removal_sent;  // When a removal that may have hit it began.
    std::optional<Time> removed;       // When a removal that must have hit it was acknowledged.
  };

  explicit Library(Trial& trial) : trial_(trial) {}

  // A put or a removal waits for the one before it of the same name.
  void run(const Errand& errand);
  const std::multiset<std::string>& errands_under_way() const { return under_way_; }

  // Whether a title of this name must have been there throughout the period.
  bool was_kept(const std::string& name, Period period) const;
  std::vector<const Edition*> kept() const;
  bool has_recording_failed() const { return has_recording_failed_; }
  // The cluster adds an index to the header of a title that has frames. This reads the first title,
  // and takes its header to be right from then on. False if the rest is not.
  bool learn_index();
  // Call once all faults have ended.
  void check_failed_recording();

  // Finds whose bytes a client got, who named the title at `asked`. Null, after a violation, if
  // they are nobody's.
  const Edition* identify(const std::string& name, Time asked, std::string_view what,
                          const std::function<bool(const Edition&)>& matches);

  const std::deque<Edition>& editions() const { return editions_; }

 private:
  using Reply = ClusterClient::Reply;

  ClusterClient::OnReply checked(const HttpRequest& request, std::function<void(const Reply&)> use);
  void send(const HttpRequest& request, std::function<void(const Reply&)> use);
  void change_next(const std::string& name);
  Edition& new_edition(const std::string& name);
  void put(const Errand& errand, const Task& done);
  void on_put(Edition& edition, const Reply& reply);
  void put_ladder(Edition& edition, const Task& done);
  void record(const Errand& errand);
  void send_broadcast(Edition& edition, std::vector<Bytes> pieces, const std::string& query,
                      std::function<void(const Reply&)> use);
  void resume_recording(Edition& edition, const Reply& last, int tries);
  void end_recording(Edition& edition, const Reply& reply);
  void try_stream_key(const std::string& name);
  void curate();
  void send_bad_request(const Errand& errand);
  void remove(const std::string& name, const Task& done);
  void download(const Errand& errand);
  void get_shared(const Errand& errand);
  void check_download(const Errand& errand, Time asked, const Reply& reply);
  bool may_lack_a_cluster(Time asked) const;
  void check_listing(Time asked, const Reply& reply);

  Trial& trial_;
  std::deque<Edition> editions_;
  std::map<std::string, std::deque<Errand::Kind>> changes_;  // The first of each is under way.
  std::multiset<std::string> under_way_;
  std::optional<Curator> curator_;
  bool has_recording_failed_ = false;
};

}  // namespace nadcast::chaos
