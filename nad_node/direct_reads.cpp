#include "nad_node/direct_reads.hpp"

namespace nadcast {
namespace {

// A viewer needs one from a disk for each stripe, and a stripe lasts several rounds.
constexpr size_t kStandInsPerRound = 8;
// The rest of the disk's queue is for those who are trusted.
constexpr size_t kLongestBacklogToJoin = 2048;

}  // namespace

void DirectReads::on_read(const Capability& capability, wire::Read::Reader asked) {
  if (TitleId{asked.getKey().getTitle()} != capability.title) return;
  Message message;
  message->setRead(asked);
  auto read = message->getRead();
  read.setGuaranteed(false);
  read.setBooking(0);
  read.setStandIn(asked.getStandIn() && may_stand_in(capability, StreamId{asked.getReader()}));
  // An earlier one would go before reads that have long been waiting.
  read.setDeadlineUs(std::max(asked.getDeadlineUs(), microseconds(clock_.now())));
  if (delivery_.backlog() < (read.getStandIn() ? 2 : 1) * kLongestBacklogToJoin)
    delivery_.on_read(capability.client, read);
}

bool DirectReads::may_stand_in(const Capability& capability, StreamId reader) {
  if (const auto* stream = streams_.find(reader); stream && stream->order.title != capability.title)
    return false;
  if (const Round now = clock_.round(); std::exchange(counted_round_, now) != now)
    stand_ins_.clear();
  return ++stand_ins_[capability.client] <= kStandInsPerRound;
}

}  // namespace nadcast
