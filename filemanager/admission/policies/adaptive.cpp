// The default policy. It serves in order of arrival while capacity is spare. Once it is not, a
// batch may be held to let it grow, and a round's last slot is kept for a batch that is worth it.
#include "filemanager/admission/controller.hpp"

namespace nadcast {
namespace {

// Partitions have no disk in common, and groups may have none.
bool share_a_disk(const Layout& one, const Layout& other) {
  if (!one.is_group() && !other.is_group()) return one.includes(other.ring().front().disk);
  return std::ranges::any_of(other.ring(),
                             [&](const RingMember& member) { return one.includes(member.disk); });
}

}  // namespace

class AdaptivePolicy : public SchedulingPolicy {
  void schedule(std::span<Batch* const> newcomers, Controller& controller) override {
    for (Batch* batch : newcomers) {
      const Outlook outlook = controller.outlook(*batch);
      if (outlook.room == 0) continue;
      const std::optional<Interval> interval = controller.interval_for(*batch);
      if (interval && is_worth_caching(interval->lag, outlook) &&
          controller.start_cached(*batch, *interval))
        continue;
      if (!should_wait(*batch, outlook, newcomers, controller)) controller.start_from_disk(*batch);
    }
  }

  static bool should_wait(const Batch& batch, const Outlook& outlook, std::span<Batch* const> all,
                          const Controller& controller) {
    const ManagerSettings& settings = controller.settings();
    if (settings.viewer_cap > 0 || is_spare(outlook)) return false;
    const auto rated = [&](const Batch& each) {
      Contender contender = controller.contender_for(each);
      contender.expected =
          controller.popularity().requests_per_second(each.title->id, controller.now()) *
          settings.max_wait_s;
      return contender;
    };
    const Contender contender = rated(batch);
    if (settings.batches() && is_worth_holding(contender, from_seconds(settings.max_wait_s)))
      return true;
    // A slot is kept only for someone who is there to take it.
    const auto is_worthier = [&](const Batch* other) {
      return !other->in_transaction && !is_unworthy_of_last_slot(rated(*other), outlook) &&
             share_a_disk(other->title->layout, batch.title->layout);
    };
    return is_unworthy_of_last_slot(contender, outlook) && std::ranges::any_of(all, is_worthier);
  }
};

template std::unique_ptr<SchedulingPolicy> make_policy<AdaptivePolicy>();

}  // namespace nadcast
