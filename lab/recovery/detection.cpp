#include "lab/recovery/detection.hpp"

namespace nadcast {
namespace {

// How well the fault explains such a symptom. 0 if it cannot have caused it.
int likelihood(const Fault& fault, Symptoms::Kind symptom) {
  using enum FaultKind;
  const FaultKind kind = fault.kind;
  switch (symptom) {
    case Symptoms::Kind::kDown:
      if (kind == kKill || kind == kRestart || kind == kFreeze) return 4;
      if (kind == kPartition || kind == kTwin || kind == kWipe) return 3;
      if (kind == kLoss || kind == kThrottle || fault.delay >= 500ms) return 2;
      return kind == kDuplicate || kind == kCorrupt || kind == kSlow ? 0 : 1;
    case Symptoms::Kind::kSlow:
      return kind == kSlow ? 2 : kind == kFreeze || kind == kIoErrors ? 1 : 0;
    case Symptoms::Kind::kDamaged:
      if (kind == kCorrupt || kind == kCorruptIndex || kind == kWipe || kind == kIoErrors) return 2;
      // A recording goes on without a disk that does not take its shards.
      return kind == kDuplicate || kind == kSkew ? 0 : 1;
  }
  return 0;
}

bool may_show(const Episode& episode, const std::string& actor, Duration now, Duration down_after) {
  using enum FaultKind;
  const FaultKind kind = episode.fault.kind;
  // Damage shows only when it is read, which may be much later.
  const bool lies_hidden =
      kind == kCorrupt || kind == kCorruptIndex || kind == kWipe || kind == kIoErrors;
  const bool is_long_over = episode.ended && !lies_hidden && now > *episode.ended + down_after + 2s;
  return episode.concerned.contains(actor) && now > episode.began && now <= episode.horizon &&
         !is_long_over;
}

// Of equally likely faults, the one that began last.
std::optional<size_t> culprit(const std::vector<Episode>& episodes, const std::string& actor,
                              Symptoms::Kind symptom, Duration now, Duration down_after) {
  std::optional<size_t> best;
  for (int highest = 1; const Episode& episode : episodes) {
    const int its = likelihood(episode.fault, symptom);
    if (its < highest || !may_show(episode, actor, now, down_after)) continue;
    highest = its;
    best = &episode - episodes.data();
  }
  return best;
}

}  // namespace

std::vector<Detection> detect(const std::vector<Episode>& episodes,
                              const std::vector<Symptoms>& changes, Duration down_after) {
  std::vector<Detection> detections(episodes.size());
  std::vector<ActorSet> owed(episodes.size());  // Who is unwell by each one's doing.
  for (size_t step = 0; step < changes.size(); ++step) {
    const Symptoms& now = changes[step];
    const auto is_well = [&](const std::string& actor) { return !now.unwell.contains(actor); };
    for (const auto& [actor, symptom] : now.unwell) {
      if (step > 0 && changes[step - 1].unwell.contains(actor)) continue;
      const std::optional<size_t> index = culprit(episodes, actor, symptom, now.from, down_after);
      if (!index) continue;
      Detection& detection = detections[*index];
      owed[*index].insert(actor);
      if (!detection.noticed && !detection.was_unwell_before) detection.noticed = now.from;
      detection.well_again.reset();
    }
    const Duration next = step + 1 < changes.size() ? changes[step + 1].from : Duration::max();
    for (size_t i = 0; i < episodes.size(); ++i) {
      const Episode& episode = episodes[i];
      if (now.from <= episode.horizon && std::erase_if(owed[i], is_well) > 0 && owed[i].empty())
        detections[i].well_again = now.from;
      if (episode.began < now.from || episode.began >= next ||
          std::ranges::any_of(episode.targets, is_well))
        continue;
      detections[i].was_unwell_before = true;
      owed[i] = episode.targets;
    }
  }
  return detections;
}

}  // namespace nadcast
