#include "filemanager/admission/stream.hpp"

namespace nadcast {

using Source = wire::Status::Stream::Source;

std::optional<Schedule> Stream::agree_on_jump(TicketId asker, const Schedule& wanted) {
  viewers.at(asker).wanted_jump = wanted;
  ++viewers.at(asker).unanswered_jumps;
  Schedule least = wanted;
  for (const auto& [ticket, viewer] : viewers) {
    if (!viewer.wanted_jump || viewer.wanted_jump->first_round != wanted.first_round) return {};
    if (viewer.wanted_jump->first_unit < least.first_unit) least = *viewer.wanted_jump;
  }
  for (auto& [ticket, viewer] : viewers) viewer = {viewer.node};
  return least;
}

Source Stream::source() const {
  if (!plan.interval) return Source::DISK;
  return plan.books_reads ? Source::CATCHUP : Source::CACHE;
}

void Stream::write_status(wire::Status::Stream::Builder status, Round now) const {
  const wire::Title::Reader record = *title->record;
  const int64_t unit = std::max<int64_t>(plan.schedule.unit_in(now), plan.schedule.first_unit);
  status.setTitle(record.getName());
  write_texts(status.initNetworkNodes(count_of(plan.destinations)), plan.destinations);
  const uint64_t unit_us = title->has_equal_units()
                               ? record.getDurationUs() / std::max(plan.end_unit, 1U)
                               : record.getUnitUs();
  const uint64_t position_us = unit * unit_us;
  if (!plan.demand)
    status.setPositionUs(record.hasRecording() ? position_us
                                               : std::min(position_us, record.getDurationUs()));
  if (plan.demand) plan.demand->write_to(status.initDemand());
  status.setViewers(plan.demand && plan.demand->writes ? 0 : count_of(viewers));
  status.setSource(source());
  status.setId(raw(plan.id()));
  const Layout& layout = title->layout;
  status.setDisk(
      layout.ring()[(unit + layout.size() - layout.lowest_unit_at(0)) % layout.size()].disk);
  if (plan.interval) status.setLeader(raw(plan.interval->leader));
  if (plan.interval) status.setIntervalUs(uint64_t{plan.interval->lag} * record.getUnitUs());
}

}  // namespace nadcast
