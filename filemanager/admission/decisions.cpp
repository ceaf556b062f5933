#include "filemanager/admission/decisions.hpp"

#include <fmt/format.h>

namespace nadcast {
namespace {

std::string words_for(const Change& change, const Title& title, size_t viewers) {
  const auto& [before, after] = change;
  const std::string stream =
      fmt::format("stream {} of \"{}\"", short_id(raw(after.id())), title.name);
  const auto behind = [&](const Interval& interval) {
    return fmt::format("{:g} s behind stream {}",
                       seconds(Duration(title.record->getUnitUs()) * interval.lag),
                       short_id(raw(interval.leader)));
  };
  if (!before && after.demand)
    return fmt::format("book {} for {}", stream, after.demand->writes ? "a recording" : "a scan");
  if (!before) {
    return fmt::format("start {} for {} viewer{}, from {}", stream, viewers,
                       viewers == 1 ? "" : "s",
                       after.interval ? "the cache, " + behind(*after.interval) : "disk");
  }
  if (before->interval && !after.interval)
    return fmt::format("send {} back to disk from the cache, where it was {}", stream,
                       behind(*before->interval));
  if (!before->interval && after.interval)
    return fmt::format("pair {} afresh, {}", stream, behind(*after.interval));
  if (before->schedule.progress() != after.schedule.progress())
    return fmt::format("move {} to unit {}", stream, after.schedule.first_unit);
  return fmt::format("have {} read from disk until it catches up", stream);
}

}  // namespace

TraceEvent describe_proposal(TransactionId id, const Proposal& proposal, const Catalog& catalog,
                             TraceLinks waiting) {
  const bool admits = !proposal.changes.back().before;
  TraceEvent event{.name = proposal.has_victim ? "victimization"
                           : admits            ? "admission"
                                               : "rebooking",
                   .links = std::move(waiting)};
  event.links.transactions = {raw(id)};
  std::vector<std::string> steps;
  for (const Change& change : proposal.changes) {
    event.links.streams.push_back(raw(change.after.id()));
    if (const TitleRef title = catalog.find(change.after.title))
      steps.push_back(words_for(change, *title, event.links.tickets.size()));
  }
  event.text = fmt::format("transaction {} is to {}", raw(id), fmt::join(steps, ", and to "));
  return event;
}

}  // namespace nadcast
