#include "nad_node/relay.hpp"

namespace nadcast {
namespace {

// Items are kept for so long, for successors that have missed them.
constexpr size_t kTurnsKept = 16;
constexpr Duration kShortestBetweenComplaints = 50ms;

}  // namespace

void Relay::on_seat(wire::Seat::Reader seat) {
  if (seat.getEpoch() != epoch_ || !membership_.clock().aligned()) return;
  if (!seat_ || (*seat_)->getDigest() != seat.getDigest()) {
    // A new predecessor has a turn in which to begin.
    heard_turn_ = turn();
    misses_hand_over_ = false;
    beats_to_skip_ = seat.getFirstReport();
  }
  seat_.emplace(seat);
  if (!timer_.pending()) schedule_turn();
  membership_.beat();
}

void Relay::on_news(wire::News::Reader news) {
  if (news.getEpoch() != epoch_) return;
  const uint64_t epoch_before = schedule_.log().epoch;
  schedule_.take(news);
  if (schedule_.log().epoch != epoch_before) {
    handed_edition_ = 0;
    handed_ends_.clear();
  }
  // The file manager sends only what cannot wait.
  if (schedule_.log().epoch == epoch_ && schedule_.log().edition >= news.getEdition()) return;
  if (ports_.now() < next_complaint_) return;
  next_complaint_ = ports_.now() + kShortestBetweenComplaints;
  membership_.beat();
}

void Relay::on_hand_over(const std::string& from, wire::News::Reader news) {
  if (news.getEpoch() != schedule_.log().epoch || news.getIsWhole()) return;
  schedule_.take(news);
  if (!seat_ || news.getTurn() <= 0) return;
  const auto predecessors = (*seat_)->getPredecessors();
  if (predecessors.size() > 0 && predecessors[0] == from)
    heard_turn_ = std::max(heard_turn_, news.getTurn());
}

void Relay::on_ask(const std::string& from, wire::AskNews::Reader ask) {
  const NewsLog& log = schedule_.log();
  if (ask.getEpoch() != log.epoch || ask.getEdition() >= log.edition ||
      !log.can_continue_from(ask.getNextItem()))
    return;
  Message message;
  log.write_from(ask.getNextItem(), message->initHandOver());
  ports_.send(from, message);
}

void Relay::leave() {
  seat_.reset();
  timer_.cancel();
  schedule_.forget();
}

bool Relay::may_skip_heartbeat() {
  if (!is_seated() || schedule_.log().epoch != epoch_) return false;
  if (beats_to_skip_-- > 0) return true;
  beats_to_skip_ = std::max((*seat_)->getBeatsPerReport(), 1U) - 1;
  return false;
}

void Relay::report(wire::DiskReport::Builder report) const {
  const NewsLog& log = schedule_.log();
  if (!seat_ && log.epoch == 0) return;
  auto ring = report.initRing();
  ring.setEpoch(log.epoch);
  ring.setEdition(log.edition);
  ring.setNextItem(log.end());
  ring.setSeatDigest(is_seated() ? (*seat_)->getDigest() : 0);
  ring.setMissesHandOver(misses_hand_over_);
  ring.setIsBehind(schedule_.is_behind());
}

void Relay::schedule_turn() {
  timer_.at(membership_.clock().to_local(turns_.start_of(turn() + 1)), [this] { take_turn(); });
}

void Relay::take_turn() {
  schedule_turn();
  const wire::Seat::Reader seat = *seat_.value();
  if (is_seated()) on_turn_();
  if (seat.getPredecessors().size() == 0) return;
  hand_over(seat.getSuccessor());

  // A hand-over from the future shows that one of the two clocks is wrong.
  const bool is_early = heard_turn_ > turn();
  misses_hand_over_ = is_early || heard_turn_ < turn() - 1;
  if (is_early) heard_turn_ = 0;
  if (!misses_hand_over_ && !schedule_.is_behind()) return;
  ask_predecessors(seat);
  membership_.beat();
}

void Relay::hand_over(const std::string& successor) {
  const NewsLog& log = schedule_.log();
  Message message;
  auto news = message->initHandOver();
  news.setTurn(turn());
  if (std::exchange(handed_edition_, log.edition) == log.edition) {
    log.write_edition(news);
  } else {
    const uint64_t handed = handed_ends_.empty() ? 0 : handed_ends_.back();
    log.write_from(std::clamp(handed, log.first(), log.end()), news);
  }
  ports_.send(successor, message);

  handed_ends_.push_back(log.end());
  if (handed_ends_.size() <= kTurnsKept) return;
  schedule_.drop_before(handed_ends_.front());
  handed_ends_.pop_front();
}

// There are R + 1 of them, so this outlasts R lost neighbours without the file manager.
void Relay::ask_predecessors(wire::Seat::Reader seat) {
  Message message;
  auto ask = message->initAskNews();
  ask.setEpoch(schedule_.log().epoch);
  ask.setEdition(schedule_.log().edition);
  ask.setNextItem(schedule_.log().end());
  for (const auto predecessor : seat.getPredecessors()) ports_.send(predecessor, message);
}

}  // namespace nadcast
