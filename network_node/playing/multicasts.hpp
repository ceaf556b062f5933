// Viewers who watch by UDP multicast. Each is admitted like any other, and is then told the group
// to which its batch's stream goes. Nothing says when a receiver leaves, so a stream runs to its
// end.
#pragma once

#include "network_node/playing/channel.hpp"
#include "network_node/settings.hpp"

namespace nadcast {

class Multicasts {
 public:
  Multicasts(ReadContext& context, const NetworkSettings& settings);
  ~Multicasts();

  void serve(const Exchange& exchange, const PlayableRef& playable, uint64_t start_offset);
  void on_title_removed(TitleId title);
  size_t size() const { return viewers_.size(); }

 private:
  class Viewer;

  struct Sending {
    Endpoint group;
    std::unique_ptr<Channel> channel;
  };

  Result<Endpoint> send(const Viewer& viewer, const Schedule& schedule);
  std::optional<Endpoint> free_group();

  // Gives up their tickets.
  void dismiss(const std::function<bool(const Viewer&)>& is_meant);

  ReadContext& context_;
  const NetworkSettings& settings_;
  std::vector<std::unique_ptr<Viewer>> viewers_;
  std::map<StreamId, Sending> sending_;
  uint32_t groups_used_ = 0;
};

}  // namespace nadcast
