// The integrated resource sharing policy: Sarhan and Das, Figure 2.
#include <cmath>
#include <numeric>

#include "filemanager/admission/controller.hpp"

namespace nadcast {

class IntegratedPolicy : public SchedulingPolicy {
  void schedule(std::span<Batch* const> newcomers, Controller& controller) override {
    const ManagerSettings& settings = controller.settings();
    const Round next = controller.next_round();
    const std::vector<Contender> contenders = rate(newcomers, controller);
    const std::vector<double> scores = mos_scores(contenders, settings.mos);
    // Ties go by a lot that is drawn each round from the random ticket. Any fixed order would be
    // one more criterion, and for MQL, where most queues tie, the main one.
    const auto lot = [&](size_t i) {
      return raw(newcomers[i]->tickets.front().second) * (static_cast<uint64_t>(next) * 2 + 1);
    };
    const auto goes_after = [&](size_t a, size_t b) {
      return scores[a] != scores[b] ? scores[a] < scores[b] : lot(a) > lot(b);
    };
    // The scheduling queue is a heap, because most rounds look at only its first few.
    std::vector<size_t> queue(newcomers.size());
    std::iota(queue.begin(), queue.end(), 0);
    std::ranges::make_heap(queue, goes_after);

    // A round may see several passes. The batches that earlier ones started count as checked.
    if (std::exchange(round_, next) != next) started_in_round_ = 0;
    const auto length = static_cast<double>(queue.size() + started_in_round_);
    const auto to_check = static_cast<size_t>(std::ceil(settings.request_check_ratio * length));
    const Duration delay = from_seconds(settings.delay_service_ratio * settings.max_wait_s);
    for (size_t checked = started_in_round_; checked < to_check; ++checked, queue.pop_back()) {
      std::ranges::pop_heap(queue, goes_after);
      Batch& batch = *newcomers[queue.back()];
      if (controller.outlook(batch).room == 0) {
        if (settings.full_disk_ends_round) return;
        continue;
      }
      const std::optional<Interval> interval = controller.interval_for(batch);
      if ((interval && controller.start_cached(batch, *interval)) ||
          (contenders[queue.back()].waited >= delay && controller.start_from_disk(batch)))
        ++started_in_round_;
    }
  }

  // Works out only what the weights ask for.
  static std::vector<Contender> rate(std::span<Batch* const> batches,
                                     const Controller& controller) {
    const MosWeights& weights = controller.settings().mos;
    std::vector<Contender> contenders;
    contenders.reserve(batches.size());
    for (const Batch* batch : batches) {
      Contender& contender = contenders.emplace_back(controller.contender_for(*batch));
      if (weights.popularity > 0)
        contender.rank = controller.popularity().rank_of(batch->title->id);
      if (weights.interval > 0)
        contender.lag = controller.interval_for(*batch).value_or(Interval()).lag;
    }
    return contenders;
  }

  Round round_ = 0;
  size_t started_in_round_ = 0;
};

template std::unique_ptr<SchedulingPolicy> make_policy<IntegratedPolicy>();

}  // namespace nadcast
