// A user who looks after one title: puts it, and then renames it, replaces it, or restores it from
// its own backup, each again and again until that is acknowledged. At every moment the library must
// show the title once, as it was before the step or as it will be after.
#pragma once

#include <set>

#include "lab/chaos/trial.hpp"

namespace nadcast::chaos {

inline constexpr std::string_view kCuratedPrefix = "curated";

class Curator {
 public:
  // A name, and the size of the title that has it.
  using Entry = std::pair<std::string, uint64_t>;
  using Send = std::function<void(const HttpRequest&, ClusterClient::PacedBody,
                                  std::function<void(const ClusterClient::Reply&)>)>;
  // With the title's last name and MP4, unless it has given up.
  using OnDone = std::function<void(const std::string& name, const std::string& mp4)>;

  Curator(Trial& trial, size_t steps, Send send, OnDone on_done);

  // Those of a listing whose names have the prefix.
  void check_listing(Time asked, const std::set<Entry>& listed) const;

 private:
  using Reply = ClusterClient::Reply;
  using Attempt = std::function<void(std::function<void(const Reply&)>)>;

  struct State {
    std::string name;
    std::string mp4;
    Time begun{};
    std::optional<Time> acknowledged;
  };

  void get(const std::string& target, std::function<void(const Reply&)> use);
  void take_next_step();
  void insist(const char* figure, const Attempt& attempt, const Task& then, int tries);
  void put(const std::string& query, const Bytes& body, std::function<void(const Reply&)> use);
  void resume(const std::string& url, const Bytes& body, std::function<void(const Reply&)> use);
  void put_new_title();
  void rename();
  void restore();
  void replace_with(const char* figure, const std::string& query, const Bytes& body,
                    std::string mp4);
  void check_outcome(const std::string& former_url);

  Trial& trial_;
  size_t steps_left_;
  Send send_;
  OnDone on_done_;
  std::vector<State> states_;  // The last is the one that it is working towards, or has reached.
  std::set<Entry> doubtful_;   // Of puts that failed, and may have happened all the same.
};

}  // namespace nadcast::chaos
