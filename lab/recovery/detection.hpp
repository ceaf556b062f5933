// Which fault each symptom is owed to.
#pragma once

#include "lab/recovery/episode.hpp"
#include "lab/recovery/symptoms.hpp"

namespace nadcast {

struct Detection {
  std::optional<Duration> noticed;
  std::optional<Duration> well_again;
  bool was_unwell_before = false;  // All its targets were.
};

// One for each episode. When an actor turns unwell, one fault at most is credited with that.
std::vector<Detection> detect(const std::vector<Episode>& episodes,
                              const std::vector<Symptoms>& changes, Duration down_after);

}  // namespace nadcast
