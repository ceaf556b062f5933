// Why a player has had to wait for a stripe, in words.
#include <fmt/core.h>

#include "network_node/reading/stripe_read.hpp"

namespace nadcast {
namespace {

constexpr Duration kLongTransit = 50ms;

}  // namespace

TraceEvent StripeRead::describe_wait(Duration waited) const {
  const auto lacking =
      static_cast<size_t>(std::ranges::find_if(shards_, is_lacking) - shards_.begin());
  const bool is_over = lacking == shards_.size();
  const size_t index = !is_over ? lacking : decoded_.value_or(last_to_arrive_);
  const Shard& own = shards_[index];
  TraceEvent event{.name = "lateUnit", .peers = {*own.disk}, .length = waited};
  if (reader_.stream) event.links.streams = {raw(reader_.stream->stream)};

  std::string why;
  if (error_) {
    why = error_->reason;
    for (const Shard& shard : shards_) {
      if (!answers(shard) && &shard != &own) event.peers.push_back(*shard.disk);
    }
  } else if (is_over && decoded_) {
    event.peers.push_back(*shards_[last_to_arrive_].disk);
    why = fmt::format("{}, and parity waited on {}", why_not_from_own_disk(index),
                      event.peers.back());
  } else {
    why = is_over || is_on_its_way(index) ? how_it_comes(index) : why_not_from_own_disk(index);
  }
  const Shard& last = shards_[last_to_arrive_];
  if (last.transit >= kLongTransit)
    why += fmt::format("; a shard took {} ms on the link from {}", last.transit / 1ms, *last.disk);
  event.text = fmt::format("unit {} {} {} ms late: {}", unit_of(index),
                           is_over ? "was" : "was over", waited / 1ms, why);
  return event;
}

std::string StripeRead::why_not_from_own_disk(size_t index) const {
  const Shard& shard = shards_[index];
  const DiskWatch& disks = reader_.context.disks;
  return *shard.disk + ' ' +
         (shard.fault                     ? shard.fault
          : disks.is_suspect(*shard.disk) ? "did not answer"
          : disks.is_slow(*shard.disk)    ? "was slow"
                                          : "did not send it in time");
}

std::string StripeRead::how_it_comes(size_t index) const {
  const std::string& disk = *shards_[index].disk;
  if (!reader_.stream)
    return fmt::format("the viewer had no stream, so it waited for slack on {}", disk);
  const std::optional<Round> round = round_of(index);
  if (!round) return fmt::format("its stream did not bring it, so it waited for slack on {}", disk);
  const Duration overdue = reader_.context.ports.now() - reader_.context.clock.end_of(*round);
  if (overdue > 0us) return fmt::format("it was due from {} {} ms before", disk, overdue / 1ms);
  return fmt::format(
      "the player had caught up with its stream, and {} had no slack to send it sooner", disk);
}

}  // namespace nadcast
