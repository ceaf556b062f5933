// The source seam, as a network node sees it: how a stream's units come to a window.
#pragma once

#include <memory>

#include "striping/schedule/stream_order.hpp"

namespace nadcast {

class Window;

class Source {
 public:
  // As "source" says.
  static std::unique_ptr<Source> make(Window& window);
  virtual ~Source() = default;

  // The round in which the unit comes unasked, if it does.
  virtual std::optional<Round> round_of(const Schedule& /*stream*/, Unit /*unit*/) const {
    return {};
  }

  virtual void before_following(const std::optional<Schedule>& /*stream*/) {}

  // Runs as each round begins, for a viewer who has a stream and no use for units before `oldest`.
  virtual void on_round(Unit /*oldest*/) {}
};

}  // namespace nadcast
