#include "lab/trace/story.hpp"

#include <fmt/format.h>

#include <unordered_map>

#include "lab/trace/chrome_json.hpp"
#include "lab/trace/linking.hpp"

namespace nadcast {
namespace {

using enum TraceKind;
using Events = std::vector<const TraceEvent*>;

constexpr size_t kMostSteps = 4000;
// Reads and shards are told only from this long before a stall, until it ends.
constexpr Duration kLeadUp = 1s;

struct Transaction {
  std::string id;
  const TraceEvent* opening;
  const TraceEvent* ending = nullptr;
  Time superseded = Time::max();  // When its file manager's successor used its number again.

  uint64_t number() const { return opening->links.transactions.front(); }
  std::string summary() const {
    return opening->text + "; " + (ending ? ending->text : "the trace has no outcome of it");
  }
};

std::vector<Transaction> transactions_in(const Trace& trace) {
  std::vector<Transaction> all;
  std::map<uint64_t, size_t> uses;
  std::map<std::pair<std::string_view, uint64_t>, size_t> latest;
  for (const TraceEvent& event : trace.events) {
    if (event.kind != kDecision || event.links.transactions.empty()) continue;
    const uint64_t number = event.links.transactions.front();
    const auto earlier = latest.find({event.actor, number});
    if (!opens_transaction(event)) {
      if (earlier != latest.end()) all[earlier->second].ending = &event;
      continue;
    }
    if (earlier != latest.end()) all[earlier->second].superseded = event.at;
    latest[{event.actor, number}] = all.size();
    const size_t use = ++uses[number];
    all.push_back({use == 1 ? std::to_string(number) : fmt::format("{}.{}", number, use), &event});
  }
  return all;
}

bool shares_any(const std::vector<uint64_t>& one, const std::vector<uint64_t>& other) {
  return std::ranges::any_of(one, [&](uint64_t id) { return has(other, id); });
}

template <class IsPart>
Events select(const Trace& trace, IsPart is_part) {
  Events events;
  for (const TraceEvent& event : trace.events) {
    if (is_part(event)) events.push_back(&event);
  }
  return events;
}

// A message's sending and its arrival become one step. A note of a wait stands where the wait
// ended.
Story tell(const Trace& trace, const Events& events, std::string headline) {
  Story story{std::move(headline), {}, omissions_of(trace)};
  std::unordered_map<uint64_t, size_t> in_flight;
  for (const TraceEvent* latest = nullptr; const TraceEvent* event : events) {
    const TraceEvent* before = std::exchange(latest, event);
    if (!event->is_message()) {
      // A long wait is noted again each second, and the last note says most.
      if (event->name == "lateUnit" && before && before->name == event->name &&
          before->at == event->at)
        story.steps.pop_back();
      const Time at = event->kind == kCause ? event->end() : event->at;
      story.steps.push_back({at, event->actor, "", event->name, event->text});
      continue;
    }
    const auto [sent, is_new] = in_flight.try_emplace(event->digest, story.steps.size());
    if (is_new || event->digest == 0) {
      sent->second = story.steps.size();
      Story::Step& step = story.steps.emplace_back(event->at, event->actor, event->peers.front(),
                                                   event->name, event->text, event->bytes);
      if (event->kind == kReceived) std::swap(step.from, step.to);
    } else if (Story::Step& step = story.steps[sent->second];
               event->kind == kReceived && !step.took) {
      step.took = event->at - step.at;
    }
    if (event->kind == kDropped) story.steps[sent->second].loss = event->text;
  }
  std::ranges::stable_sort(story.steps, {}, &Story::Step::at);
  if (story.steps.size() > kMostSteps) {
    story.omissions.push_back(
        fmt::format("the last {} steps are left out", story.steps.size() - kMostSteps));
    story.steps.resize(kMostSteps);
  }
  return story;
}

Result<Story> absent(const Trace& trace, std::string reason) {
  if (trace.dropped > 0) reason += "; it was full, so take one of that time with --trace";
  return fail(Cause::NOT_FOUND, std::move(reason));
}

Result<Story> viewer_story(const Trace& trace, const std::string& id) {
  const uint64_t viewer = parse_viewer_id(id).value_or(0);
  const auto is_its = [&](const TraceEvent& event) { return has(event.links.viewers, viewer); };
  const Events own = select(trace, is_its);
  if (own.empty())
    return absent(trace, fmt::format("the trace has nothing of a viewer \"{}\"", id));

  std::string headline = "Viewer " + id;
  Events stalls;
  Time end = own.front()->at;
  for (const TraceEvent* event : own) {
    end = std::max(end, event->end());
    if (event->kind != kPlayer) continue;
    if (event->name == "stall") stalls.push_back(event);
    if (stalls.size() <= 1) headline += (event->name == "arrival" ? " " : ". It ") + event->text;
  }
  if (stalls.size() > 1) headline += fmt::format(". It stalls {} times in all", stalls.size());

  const Events events = select(trace, [&](const TraceEvent& event) {
    if (event.kind == kFault) return event.at <= end && event.end() >= own.front()->at;
    if (!is_its(event)) return false;
    if (event.is_message()
            ? story_types().contains(event.name)
            : event.kind != kRequest && event.kind != kDevice && event.name != "lateUnit")
      return true;
    return std::ranges::any_of(stalls, [&](const TraceEvent* stall) {
      return event.end() >= stall->at - kLeadUp && event.at <= stall->end();
    });
  });
  Story story = tell(trace, events, headline + '.');
  if (std::ranges::none_of(story.steps, &Story::Step::is_message))
    story.omissions.emplace_back(
        "the trace has no message of this viewer; take one of its time with --trace");
  return story;
}

Result<Story> transaction_story(const Trace& trace, const std::string& id) {
  const std::vector<Transaction> all = transactions_in(trace);
  const auto found = std::ranges::find(all, id, &Transaction::id);
  if (found == all.end())
    return absent(trace, fmt::format("the trace has no transaction \"{}\"", id));
  const TraceEvent& opening = *found->opening;
  const bool commits = found->ending && found->ending->name == "commit";
  // The answer to a jump is a `streamAdmitted` too.
  const auto jump = std::ranges::find_if(trace.events, [&](const TraceEvent& event) {
    return event.name == "jumpStream" && event.at > opening.at &&
           shares_any(event.links.tickets, opening.links.tickets);
  });
  const Events events = select(trace, [&](const TraceEvent& event) {
    if (event.kind == kFault)
      return event.at <= (found->ending ? *found->ending : opening).at && event.end() >= opening.at;
    if (shares_any(event.links.tickets, opening.links.tickets) && event.kind != kDecision) {
      if (event.name == "requestStream") return event.at <= opening.at;
      return commits && event.name == "streamAdmitted" &&
             shares_any(event.links.streams, opening.links.streams) &&
             event.at <= found->ending->at + kLeadUp &&
             (jump == trace.events.end() || event.at < jump->at);
    }
    return has(event.links.transactions, found->number()) && event.at >= opening.at &&
           event.at < found->superseded &&
           (event.actor == opening.actor ||
            (!event.peers.empty() && event.peers.front() == opening.actor));
  });
  std::vector<std::string> viewers;
  std::ranges::transform(opening.links.viewers, std::back_inserter(viewers), viewer_id);
  std::string headline = found->summary() + '.';
  headline.front() = 'T';
  if (!viewers.empty())
    headline += fmt::format(" It concerns viewer{} {}.", viewers.size() == 1 ? "" : "s",
                            fmt::join(viewers, ", "));
  return tell(trace, events, headline);
}

void add_viewer_hints(std::vector<StoryHint>& hints, const Trace& trace, std::string_view kind,
                      size_t most) {
  Events events = select(
      trace, [&](const TraceEvent& event) { return event.kind == kPlayer && event.name == kind; });
  std::ranges::stable_sort(events, std::greater(), &TraceEvent::length);
  std::set<uint64_t> listed;
  for (const TraceEvent* event : events) {
    if (listed.size() == most) break;
    if (event->links.viewers.empty() || !listed.insert(event->links.viewers.front()).second)
      continue;
    hints.push_back(
        {event->name, "viewer", viewer_id(event->links.viewers.front()), event->at, event->text});
  }
}

}  // namespace

const TraceFilter::Names& story_types() {
  static const TraceFilter::Names kTypes{
      "requestStream", "streamAdmitted", "streamRefused", "jumpStream", "endStream",
      "streamLost",    "reserve",        "verdict",       "settle",     "news",
      "decision",      "cause",          "fault",         "player"};
  return kTypes;
}

std::vector<StoryHint> stories_worth_reading(const Trace& trace, size_t of_each_kind) {
  std::vector<StoryHint> hints;
  for (const std::string_view kind : std::span(kStoryKinds).first(3))
    add_viewer_hints(hints, trace, kind, of_each_kind);
  const std::vector<Transaction> all = transactions_in(trace);
  for (const std::string_view kind : std::span(kStoryKinds).subspan(3)) {
    size_t count = 0;
    for (const Transaction& one : all) {
      if (!one.ending || (one.ending->name == "commit" ? one.opening : one.ending)->name != kind)
        continue;
      if (count++ == of_each_kind) break;
      hints.push_back({std::string(kind), "transaction", one.id, one.opening->at, one.summary()});
    }
  }
  return hints;
}

Result<Story> story_of(const Trace& trace, std::string_view option, const std::string& id) {
  return option == "viewer" ? viewer_story(trace, id) : transaction_story(trace, id);
}

Result<Story> first_story_of(const Trace& trace, std::string_view kind) {
  const std::vector<StoryHint> hints = stories_worth_reading(trace, 1);
  const auto hint = std::ranges::find(hints, kind, &StoryHint::kind);
  if (hint == hints.end()) return fail(Cause::NOT_FOUND, fmt::format("the trace has no {}", kind));
  return story_of(trace, hint->option, hint->id);
}

std::string in_words(const Story& story) {
  std::string words = story.headline + "\n\n";
  for (const Story::Step& step : story.steps) {
    words += fmt::format("{:11.6f}  ", seconds(step.at.time_since_epoch()));
    if (!step.is_message()) {
      words += fmt::format("{}: {}\n", step.from, step.text.empty() ? step.name : step.text);
      continue;
    }
    words += fmt::format("{} sends {} to {} ({} bytes{}){}{}{}\n", step.from, step.name, step.to,
                         step.bytes,
                         step.took ? fmt::format(", {:.2f} ms", 1000 * seconds(*step.took)) : "",
                         step.text.empty() ? "" : ": ", step.text,
                         step.loss.empty() ? "" : ". It is lost: " + step.loss);
  }
  return words;
}

}  // namespace nadcast
