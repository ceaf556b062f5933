#include "filemanager/admission/streams.hpp"

namespace nadcast {

using Source = wire::Status::Stream::Source;

Stream* Streams::find(StreamId id) {
  const auto found = streams_.find(id);
  return found == streams_.end() ? nullptr : &found->second;
}

Stream* Streams::closest_ahead(TitleId title, const Schedule& schedule) {
  const auto& others = by_progress_[title];
  for (auto other = others.lower_bound({schedule.progress() + 1, StreamId{}});
       other != others.end(); ++other) {
    Stream& stream = streams_.at(other->second);
    const bool is_under_way = stream.plan.schedule.first_round <= schedule.first_round;
    if (is_under_way && stream.pins == 0 && !stream.viewers.empty()) return &stream;
  }
  return nullptr;
}

Stream* Streams::starting_like(TitleId title, const Schedule& schedule) {
  const auto& others = by_progress_[title];
  for (auto other = others.lower_bound({schedule.progress(), StreamId{}});
       other != others.end() && other->first == schedule.progress(); ++other) {
    Stream& stream = streams_.at(other->second);
    if (stream.plan.schedule.first_round == schedule.first_round && stream.pins == 0)
      return &stream;
  }
  return nullptr;
}

void Streams::commit(const StreamPlan& plan) {
  const auto [entry, is_new] = streams_.try_emplace(plan.id());
  Stream& stream = entry->second;
  is_new ? void(stream.title = catalog_.find(plan.title)) : withdraw(stream);
  const uint32_t revision = std::max(plan.revision, stream.plan.revision);
  stream.plan = plan;
  stream.plan.revision = revision;
  enter(stream);
  address(stream, /*changed=*/true);
}

void Streams::join(Stream& stream, TicketId ticket, const std::string& node) {
  running_.viewers += stream.viewers.try_emplace(ticket, node).second ? 1 : 0;
  address(stream, /*changed=*/false);
}

void Streams::leave(StreamId id, TicketId ticket) {
  Stream* stream = find(id);
  if (!stream || stream->viewers.erase(ticket) == 0) return;
  --running_.viewers;
  address(*stream, /*changed=*/false);
  tidy(id);
}

void Streams::tidy(StreamId id) {
  const Stream* stream = find(id);
  while (stream && stream->viewers.empty() && stream->followers.empty() && stream->pins == 0) {
    const std::optional<Interval> interval = stream->plan.interval;
    end(stream->plan.id());
    stream = interval ? find(interval->leader) : nullptr;
  }
}

void Streams::end(StreamId id) {
  Stream& stream = streams_.at(id);
  assert(stream.pins == 0);  // A transaction that is open may yet change it.
  withdraw(stream);
  running_.viewers -= std::ssize(stream.viewers);
  unwatched_leaders_.erase(id);
  orders_.release(id);
  ledgers_.receivers().release(id);
  streams_.erase(id);
}

std::vector<const StreamPlan*> Streams::plans_of(TitleId title) const {
  std::vector<const StreamPlan*> plans;
  for (const auto& [id, stream] : streams_) {
    if (stream.plan.title == title) plans.push_back(&stream.plan);
  }
  return plans;
}

void Streams::move_to_new_ring(TitleId title) {
  const std::vector<const StreamPlan*> plans = plans_of(title);
  const std::vector<Ledgers::Stop> before = ledgers_.stops_of(title);
  for (const StreamPlan* plan : plans) ledgers_.release(*plan);
  ledgers_.forget(title);
  for (const StreamPlan* plan : plans) {
    ledgers_.book(*plan);
    streams_.at(plan->id()).title = catalog_.find(title);
  }
  orders_.on_ring_changed(title, before);
}

void Streams::pass(Round round) {
  totals_.streams += running_.streams;
  totals_.in_catchup += running_.in_catchup;
  totals_.cached += running_.cached;
  totals_.viewers += running_.viewers;
  totals_.bytes += running_.bytes;
  booked_disk_rounds_ += ledgers_.booked_share();

  const std::vector reached(milestones_.begin(), milestones_.lower_bound({round + 1, StreamId{}}));
  for (const auto& [when, id] : reached) {
    const Stream* stream = find(id);
    if (!stream || stream->pins > 0) continue;
    StreamPlan plan = stream->plan;
    plan.books_reads = false;
    round < plan.last_round() ? commit(plan) : end(id);
    if (plan.interval) tidy(plan.interval->leader);
  }
}

void Streams::link_followers() {
  for (const auto& [lag, id] : by_lag_) {
    if (Stream* leader = find(streams_.at(id).plan.interval->leader)) leader->followers.insert(id);
  }
}

void Streams::write_overhead(wire::Overhead::Builder overhead) const {
  overhead.setStreamRounds(totals_.streams);
  overhead.setCatchupRounds(totals_.in_catchup);
  overhead.setCachedRounds(totals_.cached);
  overhead.setViewerRounds(totals_.viewers);
  overhead.setStreamBytes(totals_.bytes);
  overhead.setBookedDiskRounds(booked_disk_rounds_);
}

Round Streams::milestone_of(const StreamPlan& plan) {
  if (!plan.interval || !plan.books_reads) return plan.last_round();
  return std::min(plan.schedule.round_of(plan.interval->cached_from) - 1, plan.last_round());
}

void Streams::enter(Stream& stream) {
  const StreamPlan& plan = stream.plan;
  ledgers_.book(plan);
  count(stream, +1);
  if (!plan.demand) by_progress_[plan.title].emplace(plan.schedule.progress(), plan.id());
  milestones_.emplace(milestone_of(plan), plan.id());
  if (!plan.interval) return;
  by_lag_.emplace(plan.interval->lag, plan.id());
  if (Stream* leader = find(plan.interval->leader)) leader->followers.insert(plan.id());
}

void Streams::withdraw(Stream& stream) {
  const StreamPlan& plan = stream.plan;
  ledgers_.release(plan);
  count(stream, -1);
  by_progress_[plan.title].erase({plan.schedule.progress(), plan.id()});
  milestones_.erase({milestone_of(plan), plan.id()});
  if (!plan.interval) return;
  by_lag_.erase({plan.interval->lag, plan.id()});
  if (Stream* leader = find(plan.interval->leader)) leader->followers.erase(plan.id());
}

void Streams::count(const Stream& stream, int sign) {
  const wire::Title::Reader title = *stream.title->record;
  running_.streams += sign;
  running_.in_catchup += stream.source() == Source::CATCHUP ? sign : 0;
  running_.cached += stream.source() == Source::CACHE ? sign : 0;
  running_.bytes +=
      sign * static_cast<int64_t>(title.getSizeBytes() / std::max(title.getUnits(), 1U) *
                                  stream.title->laps() / kLapsPerCycle);
}

// Points the stream at its viewers' network nodes, and tells the disks if anything is new.
void Streams::address(Stream& stream, bool changed) {
  StreamPlan& plan = stream.plan;
  std::vector<std::string> nodes;
  for (const auto& [ticket, viewer] : stream.viewers) {
    if (std::ranges::find(nodes, viewer.node) == nodes.end()) nodes.push_back(viewer.node);
  }
  std::ranges::sort(nodes);
  const bool shared = stream.viewers.size() > 1;
  nodes.empty() && !plan.interval ? void(unwatched_leaders_.insert(plan.id()))
                                  : void(unwatched_leaders_.erase(plan.id()));
  if (!changed && nodes == plan.destinations && shared == plan.shared) return;
  plan.destinations = std::move(nodes);
  plan.shared = shared;
  ++plan.revision;
  orders_.commit(plan);
}

}  // namespace nadcast
