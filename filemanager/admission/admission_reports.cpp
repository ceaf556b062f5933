// What admission tells others: a title's prospects, why a viewer waits, the status, and the
// overhead.
#include <fmt/core.h>

#include <cmath>

#include "filemanager/admission/admission.hpp"
#include "filemanager/admission/rules.hpp"
#include "filemanager/admission/title_checks.hpp"

namespace nadcast {

void Admission::write_prospects(const Title& title, wire::FindTitle::Reader query,
                                wire::Found::Builder found) {
  found.setIsUnfit(!is_surely_readable(title, roster_, ledgers_));
  if (query.getPurpose() != wire::FindTitle::Purpose::WATCH || title.is_file()) return;
  found.setSpare(spare_for(title));
  const Duration start(std::min<uint64_t>(query.getStartUs(), title.record->getDurationUs()));
  const Schedule at_once{{}, title.unit_at(start), next_round()};
  const std::optional<Interval> interval = planner_.interval_for(title, at_once);
  found.setCanShare(
      (interval && is_worth_caching(interval->lag, ledgers_.outlook(title, at_once))) ||
      (settings_.batches() &&
       (waiting_.has_batch_for(title.id) || streams_.starting_like(title.id, at_once))));
}

uint32_t Admission::room_for_streams(const Title& title, const std::string& node) {
  double room = ledgers_.outlook(title, {}).mean_room() * title.layout.size();
  if (settings_.link_mb_per_s > 0 && !is_direct_client(node)) {
    const double fit = static_cast<double>(settings_.link_bytes_per_round()) /
                       std::max(title.record->getPeakUnitBytes(), 1U);
    room = std::min(room, fit - tickets_of(node));
  }
  return static_cast<uint32_t>(std::clamp(room, 0.0, 1e9));
}

int32_t Admission::spare_for(const Title& title) {
  if (ledgers_.stops_of(title.id).empty()) return 0;
  double room = ledgers_.outlook(title, {}).mean_room() * title.layout.size();
  if (settings_.viewer_cap > 0)
    room = static_cast<double>(settings_.viewer_cap) - static_cast<double>(seated());
  if (ledgers_.receivers().are_limited())
    room = std::min(room, ledgers_.receivers().room_for(planner_.plan_for(title, {}, {})));
  room = room * kLapsPerCycle / title.laps() - static_cast<double>(waiting_.viewers());
  return static_cast<int32_t>(std::clamp(std::round(room), -1e9, 1e9));
}

TraceLinks Admission::links_of(const Batch& batch) const {
  TraceLinks links;
  for (const auto& [since, id] : batch.tickets) {
    links.tickets.push_back(raw(id));
    if (const ViewerId viewer = tickets_.at(id).viewer; viewer != ViewerId{})
      links.viewers.push_back(raw(viewer_of(raw(viewer), batch.title->family())));
  }
  return links;
}

TraceEvent Admission::describe_wait(TicketId id, const Batch& batch) {
  const Ticket& ticket = tickets_.at(id);
  const Time since =
      std::ranges::find(batch.tickets, id, &std::pair<Time, TicketId>::second)->first;
  return {"unserved",
          why_waiting(batch),
          {.viewers = {raw(viewer_of(raw(ticket.viewer), batch.title->family()))},
           .tickets = {raw(id)}},
          {ticket.node},
          ports_.now() - since};
}

std::string Admission::why_waiting(const Batch& batch) {
  const Title& title = *batch.title;
  if (!catalog_.find(title.id)) return title_removed().reason;
  if (!batch.last_failure.empty()) return "its last transaction failed: " + batch.last_failure;
  if (batch.in_transaction) return "the disks had yet to answer";
  if (was_at_cap_ || (settings_.viewer_cap > 0 && seated() >= settings_.viewer_cap))
    return fmt::format("{} viewers were playing, which is viewer_cap", settings_.viewer_cap);
  const Schedule at_once{{}, batch.first_unit, next_round()};
  if (!ledgers_.receivers().fits(batch.node, planner_.plan_for(title, at_once, {}),
                                 batch.returning))
    return fmt::format("the link of {} was fully booked", batch.node);
  const Outlook outlook = ledgers_.outlook(title, at_once);
  const auto spare = static_cast<int64_t>(outlook.mean_room() * title.layout.size());
  if (spare == 0)
    return fmt::format("all {} disks of its ring were fully booked", title.layout.size());
  if (outlook.room == 0)
    return fmt::format(
        "the disk that it would start on was fully booked, though its ring had room for {} more",
        spare);
  return fmt::format("the scheduler held it back or served others first, with room for {} more",
                     spare);
}

bool Admission::is_watched(TitleId title) const {
  return std::ranges::any_of(tickets_,
                             [&](const auto& entry) { return entry.second.title == title; });
}

std::pair<uint32_t, uint32_t> Admission::writers_and_readers() const {
  uint32_t writers = 0;
  for (const auto& [id, stream] : streams_.all())
    writers += stream.plan.demand && stream.plan.demand->writes ? 1 : 0;
  return {writers, count_of(streams_.all()) - writers};
}

void Admission::write_status(wire::Status::Builder status) const {
  status.setWaiting(static_cast<uint32_t>(waiting_.viewers()));
  auto list = status.initStreams(count_of(streams_.all()));
  unsigned i = 0;
  for (const auto& [id, stream] : streams_.all()) stream.write_status(list[i++], clock_.round());
  transactions_.write_status(status);
}

void Admission::write_overhead(wire::Overhead::Builder overhead) const {
  overhead.setRounds(clock_.round() - opened_.value_or(clock_.round()));
  overhead.setViewersAdmitted(viewers_admitted_);
  streams_.write_overhead(overhead);
  transactions_.write_overhead(overhead);
}

}  // namespace nadcast
