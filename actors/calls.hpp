// Calls over a network that may lose messages: each is repeated until it is answered or times out.
#pragma once

#include <map>

#include "actors/ports.hpp"

namespace nadcast {

// Timeouts grow with the round trips that are measured, up to this. Past it nobody is admitted.
inline constexpr Duration kLongestRoundTrip = 1s;

class Membership;

class Calls {
 public:
  using Build = std::function<void(Message&)>;
  using OnAnswer = std::function<void(Result<wire::Envelope::Reader>)>;

  explicit Calls(Ports& ports) : ports_(ports), last_id_(ports.random_id() >> 1) {}

  // `on_answer` runs once: with the answer, or with the refusal, or with the lack of an answer.
  void call(const std::string& to, Duration timeout, Build build, OnAnswer on_answer);
  // To whichever file manager is active at each attempt. `cluster` must outlive the call.
  void call(const Membership& cluster, Duration timeout, Build build, OnAnswer on_answer);
  // Repeats those calls now, as after a failover.
  void repeat_to(const Membership& cluster);

  // Takes any message that a role has no other use for, and ignores all but awaited answers of
  // the right type.
  void on_message(wire::Envelope::Reader message);
  // So that the error for a peer that is only far away does not call it dead.
  void note_round_trip(const std::string& peer, Duration round_trip);

 private:
  struct Call {
    std::string to;
    Time deadline;
    Build build;
    OnAnswer on_answer;
    std::unique_ptr<Timer> retry;
    wire::Envelope::Which answer{};
    bool may_be_done = false;  // A put of a replica that is there already is answered so.
    const Membership* cluster = nullptr;
  };

  void attempt(uint64_t id);
  Error timeout_of(const std::string& peer) const;

  Ports& ports_;
  uint64_t last_id_;
  std::map<uint64_t, Call> pending_;
  std::map<std::string, std::pair<Time, Duration>> round_trips_;  // With when each was measured.
};

// Where the answer to a call goes.
struct Caller {
  std::string name;
  uint64_t call = 0;

  static Caller of(wire::Envelope::Reader message) {
    return {message.getFrom(), message.getCall()};
  }

  void answer(Ports& ports, Message& message) const;

  // Answers `done` or `refused`.
  void answer(Ports& ports, const Result<>& result) const;

  auto operator<=>(const Caller&) const = default;
};

}  // namespace nadcast
