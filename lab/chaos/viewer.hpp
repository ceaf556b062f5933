// A player that follows its plan, and holds the cluster to what a viewer is promised.
#pragma once

#include "lab/chaos/excuses.hpp"
#include "lab/player.hpp"

namespace nadcast::chaos {

// It is its player's ClusterClient, so it sees every request and can send it to another node.
class Viewer : private ClusterClient {
 public:
  // Starts at once. It must last as long as the simulation runs.
  Viewer(Trial& trial, Library& library, const ViewerPlan& plan, size_t number);

  // Whether it has left, and has had an answer to all that it asked.
  bool is_gone() const { return left_ && unanswered_.empty(); }

  // At the end of the run, when any request that is still open has been ignored.
  void dismiss();

 private:
  Time now() const override { return trial_.now(); }
  void after(Duration delay, Task task) override { trial_.cluster.after(delay, std::move(task)); }
  void run_for(Duration duration) override { trial_.cluster.run_for(duration); }
  bool run_until(const std::function<bool()>& done, Duration limit) override {
    return trial_.cluster.run_until(done, limit);
  }
  Result<std::unique_ptr<DirectSession>> go_direct(const Invitation& invitation) override;
  void exchange(const std::string& authority, const HttpRequest& request, PacedBody body,
                OnReply on_reply, Reception reception) override;

  void on_admission(const std::string& server, const Reply& reply);
  void insist(const std::string& master_url);
  void note_service(const std::string& server, Time asked);
  void await_action(size_t index);
  void act(size_t index);
  void misbehave(size_t index);
  size_t visible_seek(size_t segment) const;
  void change_node();
  void leave();
  void close_if_gone();

  void note_end_of_recording(const Reply& reply);
  void check_segment(const std::string& target, const Reply& reply);
  void check_scan_segment(const Reply& reply);
  void check_failure(const std::string& server, Time asked, const Reply& reply);
  void check_stalls();

  Trial& trial_;
  Library& library_;
  const ViewerPlan& plan_;
  std::string name_;
  ViewerHistory history_;
  std::string served_by_;  // The node that last answered it, and when that was asked.
  Time served_;
  const Library::Edition* edition_ = nullptr;
  std::multiset<std::string> unanswered_;
  std::optional<Time> last_stall_;
  std::optional<std::pair<std::string, Time>>
      awaited_;  // Whom the player waits for, and since when.
  bool paused_ = false;
  uint32_t rendition_ = 0;  // That it last asked for.
  // The number and the length of the last segment of a recording that has ended.
  std::optional<std::pair<size_t, Duration>> last_listed_;
  bool left_ = false;
  std::unique_ptr<DirectSession> session_;
  std::optional<Player> player_;
};

}  // namespace nadcast::chaos
