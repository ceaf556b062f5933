#include "lab/trace/linking.hpp"

#include <fmt/core.h>

#include <unordered_map>

#include "http/play_path.hpp"

namespace nadcast {
namespace {

// Aligned clocks are taken to differ by less than this.
constexpr Duration kMostSkew = 200ms;
constexpr size_t kMostViewersOfEvent = 64;

struct Flight {
  TraceEvent* sending;
  TraceEvent* arrival;
};

// Messages with the same bytes arrive in the order in which they were sent. An arrival that is left
// over is a duplicate of the one before.
std::vector<Flight> match_messages(std::vector<TraceEvent>& events) {
  struct Twins {
    std::vector<TraceEvent*> sendings;
    size_t matched = 0;
  };
  std::unordered_map<uint64_t, Twins> by_digest;
  uint64_t number = 0;
  for (TraceEvent& event : events) {
    if (event.kind == TraceKind::kSent)
      by_digest[std::exchange(event.digest, ++number)].sendings.push_back(&event);
  }
  std::vector<Flight> flights;
  for (TraceEvent& event : events) {
    if (!event.is_message() || event.kind == TraceKind::kSent) continue;
    auto& [sendings, matched] = by_digest[std::exchange(event.digest, 0)];
    if (matched < sendings.size() && sendings[matched]->at <= event.at + kMostSkew) ++matched;
    if (matched == 0) continue;
    event.digest = sendings[matched - 1]->digest;
    flights.push_back({sendings[matched - 1], &event});
  }
  return flights;
}

// As with Lamport's clocks: an arrival that has to move takes its actor's later events along.
bool move_early_arrivals(std::vector<TraceEvent>& events, const std::vector<Flight>& flights) {
  bool has_moved = false;
  for (const auto& [sending, arrival] : flights) {
    if (arrival->at >= sending->at) continue;
    arrival->at = sending->at + 1us;
    has_moved = true;
  }
  if (!has_moved) return false;
  std::unordered_map<std::string_view, Time> latest;
  for (TraceEvent& event : events) {
    if (event.kind == TraceKind::kDropped || event.length > 0us) continue;
    Time& time = latest.try_emplace(event.actor, event.at).first->second;
    event.at = time = std::max(time, event.at);
  }
  return true;
}

void add_viewers(std::vector<uint64_t>& to, const std::vector<uint64_t>& more) {
  for (const uint64_t viewer : more) {
    if (viewer != 0 && to.size() < kMostViewersOfEvent && !has(to, viewer)) to.push_back(viewer);
  }
}

// A request's text is its method, its path and a colon.
std::vector<uint64_t> viewers_of_request(const TraceEvent& request) {
  const size_t begin = request.text.find(" /play/");
  if (begin == std::string::npos) return {};
  const Target target =
      Target::parse(request.text.substr(begin + 1, request.text.rfind(": ") - begin - 1));
  const std::optional<ViewerPath> path = ViewerPath::parse(target);
  return path ? std::vector{path->viewer} : std::vector<uint64_t>();
}

}  // namespace

// Events are large, so each is moved only once.
void sort_by_time(Trace& trace) {
  std::vector<TraceEvent>& events = trace.events;
  std::vector<std::pair<Time, size_t>> order;
  order.reserve(events.size());
  for (const TraceEvent& event : events) order.emplace_back(event.at, order.size());
  std::ranges::stable_sort(order);
  for (size_t first = 0; first < events.size(); ++first) {
    if (order[first].second == first) continue;
    TraceEvent displaced = std::move(events[first]);
    size_t place = first;
    for (; order[place].second != first; place = std::exchange(order[place].second, place))
      events[place] = std::move(events[order[place].second]);
    order[place].second = place;
    events[place] = std::move(displaced);
  }
}

void order_by_cause(Trace& trace) {
  // A match that is wrong could make a cycle.
  constexpr int kMostPasses = 100;
  sort_by_time(trace);
  const std::vector<Flight> flights = match_messages(trace.events);
  int passes = 0;
  while (passes < kMostPasses && move_early_arrivals(trace.events, flights)) ++passes;
  for (const auto& [sending, arrival] : flights) arrival->at = std::max(arrival->at, sending->at);
  if (passes > 0) sort_by_time(trace);
}

void link_to_viewers(Trace& trace) {
  std::unordered_map<uint64_t, std::vector<uint64_t>> by_ticket;
  std::unordered_map<uint64_t, std::vector<uint64_t>> by_stream;
  for (const TraceEvent& event : trace.events) {
    const TraceLinks& links = event.links;
    if (links.viewers.size() == 1 && links.tickets.size() == 1)
      add_viewers(by_ticket[links.tickets.front()], links.viewers);
    if (event.name == "seated" && !links.streams.empty())
      add_viewers(by_stream[links.streams.front()], links.viewers);
  }

  // Each file manager counts its transactions from 1, and again after a restart.
  std::map<std::pair<std::string, uint64_t>, std::vector<uint64_t>> by_transaction;
  for (TraceEvent& event : trace.events) {
    std::vector<uint64_t>& viewers = event.links.viewers;
    const auto follow = [&](const auto& index, const auto& key) {
      if (const auto found = index.find(key); found != index.end())
        add_viewers(viewers, found->second);
    };
    std::erase(viewers, 0);
    if (event.kind == TraceKind::kRequest) add_viewers(viewers, viewers_of_request(event));
    if (is_always_kept(event.kind) || event.kind == TraceKind::kPlayer) continue;
    for (const uint64_t ticket : event.links.tickets) follow(by_ticket, ticket);
    for (const uint64_t stream : event.links.streams) follow(by_stream, stream);
    if (opens_transaction(event)) {
      by_transaction[{event.actor, event.links.transactions.front()}] = viewers;
      continue;
    }
    for (const uint64_t id : event.links.transactions) {
      follow(by_transaction, std::pair(event.actor, id));
      if (!event.peers.empty()) follow(by_transaction, std::pair(event.peers.front(), id));
    }
  }
}

void count_from(Trace& trace, Time origin) {
  for (TraceEvent& event : trace.events) event.at -= origin.time_since_epoch();
}

bool is_wanted(const TraceEvent& event, const TraceFilter& filter, std::optional<uint64_t> viewer) {
  // What lasts passes if any of it lies within the filter's times.
  const Time time = std::clamp(filter.from, event.at, event.end());
  return filter.passes(event.is_message() ? event.name : name_of(event.kind), event.actor, time) &&
         (!viewer || event.kind == TraceKind::kFault || has(event.links.viewers, *viewer));
}

Trace narrowed(const Trace& trace, const TraceFilter& filter, std::optional<uint64_t> viewer) {
  Trace kept{.dropped = trace.dropped, .gaps = trace.gaps};
  std::ranges::copy_if(trace.events, std::back_inserter(kept.events),
                       [&](const TraceEvent& event) { return is_wanted(event, filter, viewer); });
  return kept;
}

bool opens_transaction(const TraceEvent& event) {
  return event.kind == TraceKind::kDecision && !event.links.transactions.empty() &&
         (event.name == "admission" || event.name == "victimization" || event.name == "rebooking");
}

std::string viewer_id(uint64_t viewer) {
  return viewer <= UINT32_MAX ? std::to_string(viewer) : fmt::format("{:016x}", viewer);
}

std::optional<uint64_t> parse_viewer_id(const std::string& id) {
  return parse_number<uint64_t>(id, id.size() == 16 ? 16 : 10);
}

}  // namespace nadcast
