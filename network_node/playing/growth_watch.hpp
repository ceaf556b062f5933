// The requests that wait for a live recording to grow.
#pragma once

#include <list>

#include "network_node/reading/manifests.hpp"

namespace nadcast {

class GrowthWatch {
 public:
  using IsEnough = std::function<bool(const Playable&)>;

  GrowthWatch(ReadContext& context, Manifests& manifests)
      : context_(context), manifests_(manifests) {}

  // Gives the first revision that is enough, or has ended; or after `patience`, the latest.
  void await(const PlayableRef& playable, IsEnough is_enough, Duration patience,
             Manifests::OnPlayable use);
  void on_revised(const PlayableRef& playable);

 private:
  struct Waiter {
    IsEnough is_enough;
    Time deadline;
    Manifests::OnPlayable use;
  };

  void look();
  void release(TitleId origin, const Result<PlayableRef>& latest);

  ReadContext& context_;
  Manifests& manifests_;
  std::map<TitleId, std::list<Waiter>> waiters_;  // By origin.
  size_t count_ = 0;
  Timer timer_{context_.ports.clock()};
};

}  // namespace nadcast
