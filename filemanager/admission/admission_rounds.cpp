// The work of each round: starting batches, moving streams, and sending the orders for both.
#include "filemanager/admission/admission.hpp"

namespace nadcast {
namespace {

// After so many rounds, the rest of a viewer's batch is taken not to be following.
constexpr int kMostUnansweredJumps = 8;

}  // namespace

// The reserve and its verdicts take a round trip, and the commit half of one.
Round Admission::next_round() const {
  return clock_.first_round_after(orders_->round_trip() * 3 / 2);
}

void Admission::start(Batch& batch, Proposal proposal) {
  ledgers_.receivers().book(batch.node, proposal.changes.back().after);
  const StreamId id = proposal.changes.back().after.id();
  assert(!batch.in_transaction && !batch.tickets.empty());
  batch.in_transaction = true;
  transactions_.begin(
      std::move(proposal),
      [this, &batch, id](const Transactions::Outcome& outcome) {
        const bool committed = outcome.committed;
        for (const auto& [since, ticket] : batch.tickets) {
          const std::string& node = tickets_.at(ticket).node;
          if (!outcome.silence.empty() && knows_refusal_kinds(node))
            refuse(node, ticket, {Cause::UNAVAILABLE, outcome.silence},
                   wire::StreamRefused::Kind::NOT_YET);
        }
        if (!committed) ledgers_.receivers().release(id);
        batch.last_failure =
            outcome.denier.empty() ? outcome.silence : outcome.denier + " had no room for it";
        // After a denial it keeps its turn, and the disks and our hints get time to agree.
        batch.not_before = ports_.now() + settings_.round();
        viewers_admitted_ += committed && batch.is_newcomers() ? batch.tickets.size() : 0;
        for (const TicketId ticket : waiting_.conclude(batch, committed))
          attach_to_stream(ticket, *streams_.find(id));
      },
      ports_.tracer.is_on() ? links_of(batch) : TraceLinks());
}

void Admission::on_jump(wire::JumpStream::Reader request) {
  const TicketId id{request.getTicket()};
  Schedule wanted = Schedule::from(request.getSchedule());
  const auto ticket = tickets_.find(id);
  Stream* stream = ticket == tickets_.end() ? nullptr : streams_.find(ticket->second.stream);
  if (!stream) return;
  wanted.pace = stream->plan.schedule.pace;
  const int64_t distance = wanted.progress() - stream->plan.schedule.progress();
  const bool moves = stream->title->has_equal_units() ? distance != 0 : distance > 0;
  if (wanted.stream != stream->plan.id() || !moves || distance % stream->plan.ring_size != 0 ||
      wanted.first_round <= clock_.round()) {
    return send_schedule(id, false);
  }
  if (const auto agreed = stream->agree_on_jump(id, wanted))
    return jump(*stream, *agreed, request.getLacksLead());
  if (stream->viewers.at(id).unanswered_jumps > kMostUnansweredJumps)
    send_schedule(id, /*jump_refused=*/true);
}

void Admission::jump(Stream& stream, const Schedule& wanted, bool lacks_lead) {
  const StreamId id = stream.plan.id();
  work_soon();
  std::optional<Proposal> proposal = planner_.jump(stream, wanted);
  if (!proposal && lacks_lead) proposal = planner_.jump_free(stream, wanted);
  if (!proposal) return announce(id, true);
  pair_in_[id] = wanted.first_round + stream.plan.ring_size;
  if (proposal->changes.size() > 1 || proposal->use_contingency) {
    return transactions_.begin(std::move(*proposal), [this, id](const auto& outcome) {
      announce(id, !outcome.committed);
    });
  }
  // On its own it takes nothing more from any disk, so none need be asked.
  streams_.commit(proposal->changes[0].after);
  announce(id, false);
}

void Admission::announce(StreamId id, bool jump_refused) {
  for (const auto& [ticket, viewer] : streams_.find(id)->viewers)
    to_announce_.emplace_back(ticket, jump_refused);
}

void Admission::on_title_revised(const Title& title) {
  if (ledgers_.has_other_ring(title)) move_to_new_ring(title.id);
}

void Admission::on_map_changed() {
  orders_->add_disks();
  for (const TitleId title : ledgers_.add_disks()) move_to_new_ring(title);
}

bool Admission::can_take_over_streams(const std::string& disk, const Title& title,
                                      uint32_t position) {
  return ledgers_.has_room_on(roster_.index_of(disk).value(), title.layout.lowest_unit_at(position),
                              streams_.plans_of(title.id));
}

void Admission::move_to_new_ring(TitleId title) {
  transactions_.abort_those_of(title);
  if (opened_) flush();
  streams_.move_to_new_ring(title);
  work_soon();
}

// In the middle of a round its reads are under way on every disk, whatever their clocks, and there
// is still time for a transaction before the next.
void Admission::keep_rounds() {
  if (round_timer_.pending() || (streams_.all().empty() && waiting_.viewers() == 0)) return;
  const Time middle = clock_.start_of(clock_.round()) + settings_.round() / 2;
  round_timer_.at(middle > ports_.now() ? middle : middle + settings_.round(),
                  [this] { on_mid_round(); });
}

// Ends of streams and of catchups free capacity and are in no hurry, so they travel with the next
// orders, or else within a heartbeat.
void Admission::on_mid_round() {
  streams_.pass(clock_.round());
  for (const StreamId id : streams_.unwatched_leaders()) {
    if (std::optional<Proposal> relief = planner_.relieve(*streams_.find(id)))
      transactions_.begin(std::move(*relief), [](const auto& /*outcome*/) {});
  }
  pair_afresh();
  work();
}

// Streams keep their distance, so only one that has jumped can have come within reach of a leader.
void Admission::pair_afresh() {
  std::erase_if(pair_in_, [this](const auto& entry) {
    const auto [id, round] = entry;
    const Stream* stream = streams_.find(id);
    if (stream && round > clock_.round()) return false;
    if (auto pairing = stream ? planner_.pair(*stream, next_round()) : std::nullopt)
      transactions_.begin(std::move(*pairing), [](const auto& /*outcome*/) {});
    return true;
  });
}

void Admission::schedule_soon() {
  if (opened_) work_timer_.no_later_than(ports_.now(), [this] { work(); });
}

void Admission::work_soon() {
  must_flush_ = true;
  schedule_soon();
}

void Admission::work() {
  was_at_cap_ = settings_.viewer_cap > 0 && seated() >= settings_.viewer_cap;
  controller_.schedule(waiting_.batches(), next_round(), seated());
  if (must_flush_ || orders_->has_requests()) flush();
  keep_rounds();
}

void Admission::flush() {
  orders_->flush();
  must_flush_ = false;
  // After the disks, which should know a stream by the time its viewer reads ahead of it.
  for (const auto& [id, jump_refused] : std::exchange(to_announce_, {}))
    send_schedule(id, jump_refused);
}

}  // namespace nadcast
