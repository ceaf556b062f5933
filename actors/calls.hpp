// Calls over a network that may lose messages: each is repeated until it is answered or times out.
#pragma once

#include <map>

#include "actors/ports.hpp"

namespace nadcast {

class Calls {
 public:
  using Build = std::function<void(Message&)>;
  using OnAnswer = std::function<void(Result<wire::Envelope::Reader>)>;

  explicit Calls(Ports& ports) : ports_(ports), last_id_(ports.random_id() >> 1) {}

  // `on_answer` runs once: with the answer, or with the refusal, or with the lack of an answer.
  void call(const std::string& to, Duration timeout, Build build, OnAnswer on_answer);

  // Takes any message that a role has no other use for, and ignores all but awaited answers.
  void on_message(wire::Envelope::Reader message);

 private:
  struct Call {
    std::string to;
    Time deadline;
    Build build;
    OnAnswer on_answer;
    std::unique_ptr<Timer> retry;
  };

  void attempt(uint64_t id);

  Ports& ports_;
  uint64_t last_id_;
  std::map<uint64_t, Call> pending_;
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
