// What happened to one viewer, or in one transaction, picked out of a trace.
#pragma once

#include "actors/trace/trace_event.hpp"

namespace nadcast {

struct Story {
  // A message from one actor to another, or else a note at `from`.
  struct Step {
    Time at{};
    std::string from;
    std::string to;
    std::string name;
    std::string text;
    uint64_t bytes = 0;
    std::optional<Duration> took;  // Until a message arrived, if the trace has that.
    std::string loss;              // Why it did not, if the trace has that.

    bool is_message() const { return !to.empty(); }
  };

  std::string headline;
  std::vector<Step> steps;
  std::vector<std::string> omissions;
};

// The gravest first. The first three are told of a viewer, and the others of a transaction.
inline constexpr std::array<std::string_view, 7> kStoryKinds{
    "stall", "refusal", "defection", "abort", "denial", "victimization", "admission"};

struct StoryHint {
  std::string kind;
  std::string option;  // "viewer" or "transaction".
  std::string id;
  Time at{};
  std::string summary;
};

// The types that stories of admission are made of, as a TraceFilter takes them.
const TraceFilter::Names& story_types();

// A few of each kind, the gravest first. The trace has been ordered and linked.
std::vector<StoryHint> stories_worth_reading(const Trace& trace, size_t of_each_kind);

// A transaction's id is its number. Where numbers repeat, as after a restart, the second 7 is 7.2.
Result<Story> story_of(const Trace& trace, std::string_view option, const std::string& id);

Result<Story> first_story_of(const Trace& trace, std::string_view kind);

// The headline, and a line for each step.
std::string in_words(const Story& story);

}  // namespace nadcast
