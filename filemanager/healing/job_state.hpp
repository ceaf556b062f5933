// What the file manager knows of a job that it has given to a network node.
#pragma once

#include <string>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

struct JobState {
  std::string title_name;
  std::string node;
  Time heard{};
  uint32_t stripes_done = 0;
  uint32_t stripes = 0;

  void on_progress(wire::HealProgress::Reader progress, Time now) {
    heard = now;
    stripes_done = progress.getStripesDone();
    stripes = progress.getStripes();
  }

  void write_to(wire::Status::Job::Builder shown) const {
    shown.setTitle(title_name);
    shown.setNode(node);
    shown.setStripesDone(stripes_done);
    shown.setStripes(stripes);
  }
};

}  // namespace nadcast
