#include "filemanager/admission/admission.hpp"

#include "filemanager/admission/title_checks.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxWaiting = 10'000;

// After so many rounds, the rest of a viewer's batch is taken not to be following.
constexpr int kMostUnansweredJumps = 8;

}  // namespace

Admission::Admission(Ports& ports, const Config& config, const ClusterClock& clock,
                     const Roster& roster, const Catalog& catalog, const uint64_t& epoch)
    : ports_(ports),
      config_(config),
      clock_(clock),
      roster_(roster),
      catalog_(catalog),
      ledgers_(config, roster, catalog),
      orders_(ports, roster, ledgers_, epoch),
      streams_(catalog, ledgers_, orders_),
      transactions_(ports.clock(), roster, ledgers_, orders_, streams_, [this] { work_soon(); }),
      planner_(config, ledgers_, streams_),
      popularity_(config.popularity_half_life()),
      waiting_(config.batches()),
      controller_(ports, config, ledgers_, planner_, popularity_,
                  [this](Batch& batch, Proposal proposal) { start(batch, std::move(proposal)); }),
      work_timer_(ports.clock()),
      round_timer_(ports.clock()),
      orders_timer_(ports.clock()) {}

void Admission::on_inventory(size_t disk, wire::Inventory::Reader inventory) {
  if (ledgers_.on_joined(disk)) {
    for (const auto& [id, stream] : streams_.all()) ledgers_.book(stream.plan);
    transactions_.hold_again();
  }
  orders_.on_joined(disk);
  if (opened_) return work_soon();
  for (const auto reader : inventory.getStreams()) {
    const StreamOrder order = StreamOrder::from(reader);
    StreamPlan& known = inherited_.try_emplace(order.id(), order).first->second;
    if (order.revision > known.revision) known = order;
  }
}

void Admission::open() {
  opened_ = clock_.round();
  std::erase_if(inherited_, [&](const auto& entry) { return !catalog_.find(entry.second.title); });
  for (const auto& [id, plan] : inherited_) {
    streams_.commit(plan);
    for (const std::string& node : plan.destinations) {
      const TicketId stand_in{ports_.random_id()};
      enter(stand_in, {node, plan.title, ports_.now(), id, /*is_stand_in=*/true});
      ledgers_.receivers().book(node, plan);
      streams_.join(*streams_.find(id), stand_in, node);
    }
  }
  streams_.link_followers();
  for (const auto& [id, plan] : std::exchange(inherited_, {})) streams_.tidy(id);
  if (config_.coordination == Coordination::kRounds) keep_round_orders();
  work_soon();
}

void Admission::on_request(const std::string& from, wire::RequestStream::Reader request) {
  const TicketId id{request.getTicket()};
  if (tickets_.contains(id)) return send_schedule(id, false);
  end(TicketId{request.getReplaces()});

  // Without deliveries a network node has no record, and so knows only the origin.
  const TitleId asked{request.getTitle()};
  const TitleRef title = config_.deliveries ? catalog_.find(asked) : catalog_.find_by_origin(asked);
  if (!title) return refuse(from, id, title_removed());
  const Unit first_unit = request.getFirstUnit();
  const Result<> playable = check_playable(*title, first_unit, config_.round(), roster_, ledgers_);
  if (!playable) return refuse(from, id, playable.error());
  const auto demand =
      request.hasDemand() ? std::optional(Demand::from(request.getDemand())) : std::nullopt;
  if (demand && !ledgers_.could_ever_carry(*title, *demand))
    return refuse(
        from, id,
        {Cause::CONFLICT,
         demand->writes ? "its bit rate is more than the disks can write"
                        : "a scan at that speed reads more than the title's disks can carry"});
  const bool returning = request.getReturning();
  if (!returning && waiting_.viewers() >= kMaxWaiting)
    return refuse(from, id, {Cause::UNAVAILABLE, "the cluster is full, and so is its queue"});

  enter(id, {from, title->id, ports_.now()});
  // A stream to several nodes would take its disks' links several times, or be ordered by each.
  const std::string node =
      ledgers_.receivers().are_limited() || config_.chooses_sources() ? from : "";
  if (!returning && !demand) {
    popularity_.note_request(title->id, ports_.now());
    Stream* about_to_start =
        streams_.starting_like(title->id, {{}, first_unit, clock_.round() + 1});
    if (config_.batches() && about_to_start &&
        (node.empty() || about_to_start->plan.destinations == std::vector{node})) {
      ++viewers_admitted_;
      return seat(id, *about_to_start);
    }
  }
  const Duration waited(std::min<uint64_t>(request.getWaitedUs(), 24h / 1us));
  waiting_.add(id, ports_.now() - waited, {title, first_unit, returning, node, demand});
  schedule_soon();
}

void Admission::on_jump(TicketId id, Schedule wanted) {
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
  if (const auto agreed = stream->agree_on_jump(id, wanted)) return jump(*stream, *agreed);
  if (stream->viewers.at(id).unanswered_jumps > kMostUnansweredJumps)
    send_schedule(id, /*jump_refused=*/true);
}

void Admission::on_verdict(size_t disk, wire::Envelope::Reader message) {
  transactions_.on_verdict(disk, message);
}

void Admission::on_disk_report(size_t disk, wire::DiskReport::Reader report) {
  if (orders_.compare(disk, report.getStreamDigest())) work_soon();
}

void Admission::on_title_removed(TitleId title) {
  transactions_.abort_those_of(title);
  std::vector<TicketId> void_tickets;
  for (const auto& [id, ticket] : tickets_) {
    if (ticket.title == title) void_tickets.push_back(id);
  }
  for (const TicketId id : void_tickets) end(id);
  // The orders need the title's ring.
  if (opened_) flush();
  ledgers_.forget(title);
  streams_.forget(title);
  popularity_.forget(title);
}

void Admission::end(TicketId id) {
  const auto entry = tickets_.find(id);
  if (entry == tickets_.end()) return;
  const StreamId stream = entry->second.stream;
  --tickets_by_node_[entry->second.node];
  tickets_.erase(entry);
  waiting_.remove(id);
  if (!streams_.find(stream)) return;
  streams_.leave(stream, id);
  work_soon();
}

void Admission::renew(const std::string& from, wire::NetworkReport::Ticket::Reader report) {
  const TicketId id{report.getId()};
  if (const auto known = tickets_.find(id); known != tickets_.end()) {
    known->second.renewed = ports_.now();
    if (StreamId{report.getStream()} != known->second.stream) send_schedule(id, false);
    return;
  }
  if (Stream* stream = streams_.find(StreamId{report.getStream()})) return adopt(id, from, *stream);
  Message message;
  message->setStreamLost(raw(id));
  ports_.send(from, message);
}

void Admission::renew_all() {
  for (auto& [id, ticket] : tickets_) ticket.renewed = ports_.now();
}

void Admission::expire() {
  const Time oldest = ports_.now() - config_.down_after();
  std::vector<TicketId> lapsed;
  for (const auto& [id, ticket] : tickets_) {
    if (ticket.renewed < oldest) lapsed.push_back(id);
  }
  for (const TicketId id : lapsed) end(id);
  if (!roster_.silent_disks().empty()) refuse_the_hopeless();
  flush();
}

// Newcomers whose title has lost too many disks since they asked. Another cluster may have it.
void Admission::refuse_the_hopeless() {
  std::vector<std::pair<TicketId, Error>> hopeless;
  for (const Batch& batch : waiting_.batches()) {
    if (batch.returning || batch.tickets.empty()) continue;
    const Result<> readable = check_disks(*batch.title, roster_, ledgers_);
    if (readable) continue;
    for (const auto& [since, ticket] : batch.tickets)
      hopeless.emplace_back(ticket, readable.error());
  }
  for (const auto& [id, error] : hopeless) {
    refuse(tickets_.at(id).node, id, error);
    end(id);
  }
}

void Admission::write_prospects(const Title& title, wire::FindTitle::Reader query,
                                wire::Found::Builder found) {
  found.setIsUnfit(!is_surely_readable(title, roster_, ledgers_));
  if (query.getPurpose() != wire::FindTitle::Purpose::WATCH || title.is_file()) return;
  found.setSpare(spare_for(title));
  const Duration start(std::min<uint64_t>(query.getStartUs(), title.record->getDurationUs()));
  const Schedule at_once{{}, title.unit_at(start), clock_.round() + 1};
  const std::optional<Interval> interval = planner_.interval_for(title, at_once);
  found.setCanShare(
      (interval && is_worth_caching(interval->lag, ledgers_.outlook(title, at_once))) ||
      (config_.batches() &&
       (waiting_.has_batch_for(title.id) || streams_.starting_like(title.id, at_once))));
}

int32_t Admission::spare_for(const Title& title) {
  if (ledgers_.stops_of(title.id).empty()) return 0;
  double room = ledgers_.outlook(title, {}).mean_room() * title.layout.size();
  if (config_.viewer_cap > 0)
    room = static_cast<double>(config_.viewer_cap) - static_cast<double>(seated());
  if (ledgers_.receivers().are_limited())
    room = std::min(room, ledgers_.receivers().room_for(planner_.plan_for(title, {}, {})));
  room = room * kLapsPerCycle / title.laps() - static_cast<double>(waiting_.viewers());
  return static_cast<int32_t>(std::clamp(std::round(room), -1e9, 1e9));
}

uint32_t Admission::tickets_of(const std::string& node) const {
  const auto found = tickets_by_node_.find(node);
  return found == tickets_by_node_.end() ? 0 : found->second;
}

bool Admission::is_watched(TitleId title) const {
  return std::ranges::any_of(tickets_,
                             [&](const auto& entry) { return entry.second.title == title; });
}

std::pair<uint32_t, uint32_t> Admission::writers_and_readers() const {
  uint32_t writers = 0;
  for (const auto& [id, stream] : streams_.all())
    writers += stream.plan.demand && stream.plan.demand->writes ? 1 : 0;
  return {writers, count_of(streams_.all()) - writers};
}

void Admission::write_status(wire::Status::Builder status) const {
  status.setWaiting(static_cast<uint32_t>(waiting_.viewers()));
  auto list = status.initStreams(count_of(streams_.all()));
  unsigned i = 0;
  for (const auto& [id, stream] : streams_.all()) stream.write_status(list[i++], clock_.round());
  transactions_.write_status(status);
}

void Admission::write_overhead(wire::Overhead::Builder overhead) const {
  overhead.setRounds(clock_.round() - opened_.value_or(clock_.round()));
  overhead.setViewersAdmitted(viewers_admitted_);
  streams_.write_overhead(overhead);
  transactions_.write_overhead(overhead);
}

void Admission::enter(TicketId id, Ticket ticket) {
  ++tickets_by_node_[ticket.node];
  tickets_[id] = std::move(ticket);
}

void Admission::start(Batch& batch, Proposal proposal) {
  ledgers_.receivers().book(batch.node, proposal.changes.back().after);
  const StreamId id = proposal.changes.back().after.id();
  batch.in_transaction = true;
  transactions_.begin(std::move(proposal), [this, &batch, id](bool committed) {
    if (!committed) ledgers_.receivers().release(id);
    // After a denial it keeps its turn, and the disks and our hints get time to agree.
    batch.not_before = ports_.now() + config_.round();
    viewers_admitted_ += committed && batch.is_newcomers() ? batch.tickets.size() : 0;
    for (const TicketId ticket : waiting_.conclude(batch, committed))
      seat(ticket, *streams_.find(id));
  });
}

void Admission::seat(TicketId id, Stream& stream) {
  Ticket& ticket = tickets_.at(id);
  ticket.stream = stream.plan.id();
  streams_.join(stream, id, ticket.node);
  to_announce_.emplace_back(id, false);
  work_soon();
}

// A viewer whom an earlier file manager admitted, or whose lease ran out too soon.
void Admission::adopt(TicketId id, const std::string& node, Stream& stream) {
  enter(id, {node, stream.plan.title, ports_.now()});
  seat(id, stream);
  const auto stand_in = std::ranges::find_if(stream.viewers, [&](const auto& viewer) {
    return viewer.second.node == node && tickets_.at(viewer.first).is_stand_in;
  });
  if (stand_in != stream.viewers.end()) end(stand_in->first);
}

void Admission::jump(Stream& stream, const Schedule& wanted) {
  const StreamId id = stream.plan.id();
  work_soon();
  std::optional<Proposal> proposal = planner_.jump(stream, wanted);
  if (!proposal) return announce(id, true);
  if (proposal->changes.size() > 1) {
    return transactions_.begin(std::move(*proposal),
                               [this, id](bool committed) { announce(id, !committed); });
  }
  // On its own it takes nothing more from any disk, so none need be asked.
  streams_.commit(proposal->changes[0].after);
  announce(id, false);
}

void Admission::announce(StreamId id, bool jump_refused) {
  for (const auto& [ticket, viewer] : streams_.find(id)->viewers)
    to_announce_.emplace_back(ticket, jump_refused);
}

void Admission::send_schedule(TicketId id, bool jump_refused) {
  const auto ticket = tickets_.find(id);
  const Stream* stream = ticket == tickets_.end() ? nullptr : streams_.find(ticket->second.stream);
  if (!stream) return;
  const StreamPlan& plan = stream->plan;
  Message message;
  auto admitted = message->initStreamAdmitted();
  admitted.setTicket(raw(id));
  plan.schedule.write_to(admitted.initSchedule());
  admitted.setEndUnit(plan.end_unit);
  admitted.setRoomForStreams(static_cast<uint32_t>(
      ledgers_.outlook(*stream->title, plan.schedule).mean_room() * plan.ring_size));
  admitted.setJumpRefused(jump_refused);
  ports_.send(ticket->second.node, message);
}

void Admission::refuse(const std::string& to, TicketId id, const Error& error) {
  Message message;
  auto refused = message->initStreamRefused();
  refused.setTicket(raw(id));
  error.write_to(refused.initRefusal());
  ports_.send(to, message);
}

// In the middle of a round its reads are under way on every disk, whatever their clocks, and there
// is still time for a transaction before the next.
void Admission::keep_rounds() {
  if (round_timer_.pending() || (streams_.all().empty() && waiting_.viewers() == 0)) return;
  const Time middle = clock_.start_of(clock_.round()) + config_.round() / 2;
  round_timer_.at(middle > ports_.now() ? middle : middle + config_.round(),
                  [this] { on_mid_round(); });
}

void Admission::keep_round_orders() {
  orders_timer_.at(clock_.end_of(clock_.round()), [this] {
    orders_.send_round(clock_.round());
    keep_round_orders();
  });
}

// Ends of streams and of catchups free capacity and are in no hurry, so they travel with the next
// orders, or else within a heartbeat.
void Admission::on_mid_round() {
  streams_.pass(clock_.round());
  for (const StreamId id : streams_.unwatched_leaders()) {
    if (std::optional<Proposal> relief = planner_.relieve(*streams_.find(id)))
      transactions_.begin(std::move(*relief), [](bool /*committed*/) {});
  }
  work();
}

void Admission::schedule_soon() {
  if (opened_) work_timer_.no_later_than(ports_.now(), [this] { work(); });
}

void Admission::work_soon() {
  must_flush_ = true;
  schedule_soon();
}

void Admission::work() {
  controller_.schedule(waiting_.batches(), clock_.round() + 1, seated());
  if (must_flush_ || orders_.has_requests()) flush();
  keep_rounds();
}

void Admission::flush() {
  orders_.flush();
  must_flush_ = false;
  // After the disks, which should know a stream by the time its viewer reads ahead of it.
  for (const auto& [id, jump_refused] : std::exchange(to_announce_, {}))
    send_schedule(id, jump_refused);
}

}  // namespace nadcast
