// Starts the batches with the most viewers first. None overtakes a larger one that has to wait.
#include "filemanager/admission/controller.hpp"

namespace nadcast {

class LargestBatchPolicy : public SchedulingPolicy {
  void schedule(std::span<Batch* const> newcomers, Controller& controller) override {
    std::vector<Batch*> queue(newcomers.begin(), newcomers.end());
    std::ranges::stable_sort(queue, std::greater(), [](Batch* one) { return one->tickets.size(); });
    for (Batch* batch : queue) {
      const std::optional<Interval> interval = controller.interval_for(*batch);
      if (interval && controller.start_cached(*batch, *interval)) continue;
      if (!controller.start_from_disk(*batch)) return;
    }
  }
};

template std::unique_ptr<SchedulingPolicy> make_policy<LargestBatchPolicy>();

}  // namespace nadcast
