#include "actors/calls.hpp"

#include <fmt/core.h>

#include "actors/membership.hpp"

namespace nadcast {
namespace {

constexpr Duration kRepeatUnanswered = 500ms;
constexpr Duration kRepeatUnsent = 50ms;
constexpr Duration kRoundTripHoldsFor = 2s;

wire::Envelope::Which answer_to(wire::Envelope::Which call) {
  using Type = wire::Envelope;
  static const std::map<Type::Which, Type::Which> kAnswers{
      {Type::FIND_TITLE, Type::FOUND},           {Type::LIST_TITLES, Type::TITLES},
      {Type::GET_STATUS, Type::STATUS},          {Type::BEGIN_PUT, Type::PUT_BEGUN},
      {Type::GET_OVERHEAD, Type::OVERHEAD},      {Type::GET_TRAFFIC, Type::TRAFFIC},
      {Type::GET_SUMMARY, Type::SUMMARY},        {Type::LIST_NAMES, Type::NAMES},
      {Type::LIST_BAD_SHARDS, Type::BAD_SHARDS}, {Type::GET_EVENTS, Type::EVENTS},
      {Type::READ_TRACE, Type::TRACE_PAGE},      {Type::CHANGE_MAP, Type::MAP},
      {Type::READ_LOG, Type::LOG_PAGE}};
  const auto found = kAnswers.find(call);
  return found == kAnswers.end() ? Type::DONE : found->second;
}

}  // namespace

void Calls::call(const std::string& to, Duration timeout, Build build, OnAnswer on_answer) {
  const uint64_t id = ++last_id_;
  pending_.emplace(id, Call{to, ports_.now() + timeout, std::move(build), std::move(on_answer),
                            std::make_unique<Timer>(ports_.clock())});
  attempt(id);
}

void Calls::call(const Membership& cluster, Duration timeout, Build build, OnAnswer on_answer) {
  const uint64_t id = ++last_id_;
  pending_.emplace(id, Call{.to = cluster.file_manager(),
                            .deadline = ports_.now() + timeout,
                            .build = std::move(build),
                            .on_answer = std::move(on_answer),
                            .retry = std::make_unique<Timer>(ports_.clock()),
                            .cluster = &cluster});
  attempt(id);
}

void Calls::repeat_to(const Membership& cluster) {
  for (auto& [id, call] : pending_) {
    if (call.cluster == &cluster) call.retry->after(0us, [this, its = id] { attempt(its); });
  }
}

void Calls::on_message(wire::Envelope::Reader message) {
  const auto found = pending_.find(message.getCall());
  if (found == pending_.end()) return;
  const Call& open = found->second;
  if (!message.isRefused() && message.which() != open.answer &&
      !(message.isDone() && open.may_be_done))
    return;
  const auto call = pending_.extract(found);
  if (message.isRefused()) {
    call.mapped().on_answer(fail(Error::from(message.getRefused())));
  } else {
    call.mapped().on_answer(message);
  }
}

void Calls::attempt(uint64_t id) {
  Call& call = pending_.at(id);
  if (call.cluster) call.to = call.cluster->file_manager();
  if (ports_.now() >= call.deadline) {
    const auto expired = pending_.extract(id);
    call.on_answer(fail(timeout_of(call.to)));
    return;
  }
  Message message;
  call.build(message);
  call.answer = answer_to(message->which());
  call.may_be_done = message->isBeginPut() && message->getBeginPut().hasReplicaOf();
  message->setCall(id);
  const bool sent = ports_.send(call.to, message);
  call.retry->after(sent ? kRepeatUnanswered : kRepeatUnsent, [this, id] { attempt(id); });
}

void Calls::note_round_trip(const std::string& peer, Duration round_trip) {
  round_trips_[peer] = {ports_.now(), round_trip};
}

Error Calls::timeout_of(const std::string& peer) const {
  const auto found = round_trips_.find(peer);
  if (found == round_trips_.end() || found->second.second < kLongestRoundTrip / 2 ||
      ports_.now() - found->second.first > kRoundTripHoldsFor)
    return {Cause::UNAVAILABLE, fmt::format("{} does not answer", peer)};
  return {Cause::UNAVAILABLE,
          fmt::format("{} does not answer in time: its link has a delay of {} ms, there and back",
                      peer, found->second.second / 1ms)};
}

void Caller::answer(Ports& ports, Message& message) const {
  message->setCall(call);
  ports.send(name, message);
}

void Caller::answer(Ports& ports, const Result<>& result) const {
  Message message;
  if (result) {
    message->setDone();
  } else {
    result.error().write_to(message->initRefused());
  }
  answer(ports, message);
}

}  // namespace nadcast
