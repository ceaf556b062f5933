#include "lab/chaos/manager_watch.hpp"

namespace nadcast::chaos {

void ManagerWatch::on_message(const SentMessage& sent) {
  using Type = wire::Envelope;
  const bool serves =
      sent.type == Type::FOUND || sent.type == Type::LOG_PAGE || sent.type == Type::PUT_BEGUN;
  if (!serves && sent.type != Type::LEASE && sent.type != Type::CLAIM) return;
  capnp::FlatArrayMessageReader reader(as_words(sent.packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.isClaim()) epochs_[sent.from] = message.getClaim().getEpoch();
  if (!serves && !(message.isLease() && message.getLease().getIsHeld())) return;

  const Config& config = trial_.cluster.whole();
  Holder& holder = holders_[config.cluster_of(*config.find_node(sent.from))];
  const uint64_t epoch = epochs_[sent.from];
  if (epoch >= holder.epoch) {
    if (!holder.name.empty() && holder.name != sent.from) trial_.reach("failover");
    holder = {sent.from, epoch};
    return;
  }
  // A lease is a promise about time, and knows a file manager only by its name.
  const Period lately{sent.time - 2 * config.lease(), sent.time};
  if (trial_.conditions.had(FaultKind::kSkew, lately) ||
      trial_.conditions.had(FaultKind::kTwin, {Time(), sent.time}))
    return trial_.count("answers_of_deposed_managers");
  trial_.violate(Checker::kManagers, "{} serves in epoch {}, though {} does in epoch {}", sent.from,
                 epoch, holder.name, holder.epoch);
}

}  // namespace nadcast::chaos
