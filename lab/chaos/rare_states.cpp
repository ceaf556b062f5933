#include "lab/chaos/rare_states.hpp"

namespace nadcast::chaos {

void note_rare_states(Trial& trial, const SentMessage& sent) {
  using Type = wire::Envelope;
  if (sent.type == Type::STREAM_LOST) return trial.reach("stream_lost");
  if (sent.type == Type::ASK_NEWS) return trial.reach("hand_over_missed");
  if (sent.type != Type::SETTLE && sent.type != Type::SHARD && sent.type != Type::STREAM_ADMITTED &&
      sent.type != Type::HEAL && sent.type != Type::MAP)
    return;
  capnp::FlatArrayMessageReader reader(as_words(sent.packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.isSettle() && message.getSettle().getChanges().getComplete() &&
      message.getSettle().getChanges().getCommit().size() > 0)
    trial.reach("streams_sent_again");
  if (message.isHeal() && message.getHeal().isReplace()) trial.reach("replacement");
  if (message.isMap() && std::ranges::any_of(texts_in(message.getMap().getOut()), [&](auto& name) {
        return !trial.cluster.whole().node_of(name)->disks.empty();
      }))
    trial.reach("disk_out");
  if (message.isShard() && message.getShard().getOutcome() == wire::Shard::Outcome::DAMAGED)
    trial.reach("damaged_shard_sent");
  if (message.isStreamAdmitted() && message.getStreamAdmitted().getJumpRefused())
    trial.reach("jump_refused");
}

void note_rare_states(Trial& trial, const Trace& trace) {
  for (const TraceEvent& event : trace.events) {
    if (event.kind != TraceKind::kDecision) continue;
    if (std::ranges::count(kRareStates, event.name) > 0) trial.reach(event.name);
    if (event.name == "commit" && event.text.ends_with("silent"))
      trial.reach("commit_without_all_disks");
  }
}

std::vector<std::string> never_reached(const std::map<std::string, uint64_t>& counts,
                                       uint64_t seeds) {
  constexpr uint64_t kSeedsOfLongRun = 1000;
  std::vector<std::string> missed;
  for (const auto& [state, count] : counts) {
    if (count == 0 && seeds >= kSeedsOfLongRun) missed.push_back(state);
  }
  return missed;
}

}  // namespace nadcast::chaos
