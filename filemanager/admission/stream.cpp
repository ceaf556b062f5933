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
  status.setPositionUs(std::min<uint64_t>(unit * unit_us, record.getDurationUs()));
  status.setViewers(count_of(viewers));
  status.setSource(source());
  if (plan.interval) status.setIntervalUs(uint64_t{plan.interval->lag} * record.getUnitUs());
}

}  // namespace nadcast
