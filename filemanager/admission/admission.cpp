// Tickets: their requests and refusals.
#include "filemanager/admission/admission.hpp"

#include "filemanager/admission/broadcast_orders.hpp"
#include "filemanager/admission/ring_orders.hpp"
#include "filemanager/admission/title_checks.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxWaiting = 10'000;
constexpr size_t kReplacedRemembered = 256;

Error moved_to(const std::string& node) {
  return {Cause::UNAVAILABLE, "the viewer has moved to " + node};
}

std::unique_ptr<DiskOrders> make_orders(const DiskOrders::Parts& parts, Circle* circle) {
  if (circle) return std::make_unique<RingOrders>(parts, *circle);
  return std::make_unique<BroadcastOrders>(parts);
}

}  // namespace

Admission::Admission(Ports& ports, const ManagerSettings& settings, const ClusterClock& clock,
                     const Roster& roster, const Catalog& catalog, const uint64_t& epoch,
                     Circle* circle)
    : ports_(ports),
      settings_(settings),
      clock_(clock),
      roster_(roster),
      catalog_(catalog),
      ledgers_(settings, roster, catalog),
      orders_(make_orders({ports, settings, clock, roster, ledgers_, epoch}, circle)),
      streams_(catalog, ledgers_, *orders_),
      transactions_(ports, roster, catalog, ledgers_, *orders_, streams_, [this] { work_soon(); }),
      planner_(settings, ledgers_, streams_),
      popularity_(settings.popularity_half_life()),
      waiting_(settings.batches()),
      controller_(ports, settings, ledgers_, planner_, popularity_,
                  [this](Batch& batch, Proposal proposal) { start(batch, std::move(proposal)); }),
      work_timer_(ports.clock()),
      round_timer_(ports.clock()) {}

void Admission::on_inventory(size_t disk, wire::Inventory::Reader inventory) {
  if (ledgers_.on_joined(disk)) {
    for (const auto& [id, stream] : streams_.all()) ledgers_.book(stream.plan);
    transactions_.hold_again();
  }
  orders_->on_joined(disk);
  opened_ ? work_soon() : inheritance_.on_inventory(disk, inventory);
}

void Admission::open(bool has_predecessor) {
  if (has_predecessor) viewers_.expect_strangers();
  opened_ = clock_.round();
  orders_->open();
  const std::vector<StreamPlan> inherited = inheritance_.take(catalog_, ledgers_);
  for (const StreamPlan& plan : inherited) {
    const StreamId id = plan.id();
    streams_.commit(plan);
    for (const std::string& node : plan.destinations) {
      const TicketId stand_in{ports_.random_id()};
      enter(stand_in, {node, plan.title, ports_.now(), id, /*is_stand_in=*/true});
      ledgers_.receivers().book(node, plan);
      streams_.join(*streams_.find(id), stand_in, node);
    }
  }
  streams_.link_followers();
  for (const StreamPlan& plan : inherited) streams_.tidy(plan.id());
  work_soon();
}

void Admission::on_request(const std::string& from, wire::RequestStream::Reader request) {
  const TicketId id{request.getTicket()};
  if (tickets_.contains(id)) return send_schedule(id, false);
  if (std::ranges::count(replaced_, id) > 0) return;
  if (request.getReplaces() != 0) replaced_.push_back(TicketId{request.getReplaces()});
  if (replaced_.size() > kReplacedRemembered) replaced_.pop_front();
  const auto replaced = tickets_.find(TicketId{request.getReplaces()});
  const bool had_stream = replaced != tickets_.end() && streams_.find(replaced->second.stream);
  end(TicketId{request.getReplaces()});

  const TitleRef title = catalog_.find_copy_or_replica(TitleId{request.getTitle()});
  if (!title) {
    tell_direct_client_of_removal(from, TitleId{request.getTitle()});
    return refuse(from, id, title_removed());
  }
  if (const Result<> sound = check_request(*title, request); !sound)
    return refuse(from, id, sound.error());

  Unit first_unit = request.getFirstUnit();
  if (request.getHeadStart() > 0 &&
      room_for_streams(*title, from) >= kAmpleRoom + waiting_.viewers() &&
      uint64_t{first_unit} + request.getHeadStart() < title->record->getUnits())
    first_unit += request.getHeadStart();
  const auto demand =
      request.hasDemand() ? std::optional(Demand::from(request.getDemand())) : std::nullopt;
  const bool returning = request.getReturning();
  const ViewerId viewer = viewer_of(request.getViewer(), title->family());
  if (returning && !viewers_.may_be_returning(viewer)) {
    return refuse(from, id, {Cause::UNAVAILABLE, "this viewer has not been admitted"},
                  wire::StreamRefused::Kind::NEVER_ADMITTED);
  }
  TicketId old = viewers_.ticket_of(viewer);
  TicketId switches_from{};
  const TitleRef played = !request.getSwitches() || old == TicketId{}
                              ? nullptr
                              : catalog_.find_copy_or_replica(tickets_.at(old).title);
  if (request.getSwitches() && (!played || played->id != title->id)) {
    // The slack has to give what lies before the new stream, and newcomers go first.
    const bool is_smaller =
        played && title->record->getSizeBytes() < played->record->getSizeBytes();
    if (!is_smaller && room_for_streams(*title, from) < title->layout.size() + waiting_.viewers())
      return refuse(from, id, {Cause::UNAVAILABLE, "there is no room for a larger rendition"});
    switches_from = std::exchange(old, {});
  }
  // This node has yet to hear of the move, as after a freeze. It must not take the stream back.
  if (request.getReplaces() != 0 && old != TicketId{} && tickets_.at(old).node != from)
    return refuse(from, id, moved_to(tickets_.at(old).node));
  enter(id, {.node = from,
             .title = title->id,
             .renewed = ports_.now(),
             .viewer = viewer,
             .switches_from = switches_from});
  if (!returning) viewers_.on_waiting(viewer);
  if (returning && !demand && old != TicketId{} && take_over(id, old, request)) return;

  const std::string node = binds_streams_to_nodes() ? from : "";
  if (!returning && !demand) {
    popularity_.note_request(title->id, ports_.now());
    Stream* about_to_start = streams_.starting_like(title->id, {{}, first_unit, next_round()});
    if (settings_.batches() && about_to_start &&
        (node.empty() || about_to_start->plan.destinations == std::vector{node})) {
      ++viewers_admitted_;
      return attach_to_stream(id, *about_to_start);
    }
  }
  // A direct client's word would let it jump the queue.
  const Duration waited(
      is_direct_client(from) ? 0 : std::min<uint64_t>(request.getWaitedUs(), 24h / 1us));
  waiting_.add(
      id, ports_.now() - waited,
      {title, first_unit, returning, node, demand, returning && (had_stream || old != TicketId{})});
  schedule_soon();
}

Result<> Admission::check_request(const Title& title, wire::RequestStream::Reader request) {
  Result<> playable = check_playable(title, request.getFirstUnit(), settings_.round(), ledgers_);
  // A viewer who was admitted before waits for the disks to come back.
  if (playable && !request.getReturning()) playable = check_disks(title, roster_, ledgers_);
  if (!playable) return playable;
  if (request.hasDemand() && !ledgers_.could_ever_carry(title, Demand::from(request.getDemand()))) {
    return fail(Cause::CONFLICT,
                request.getDemand().getWrites()
                    ? "its bit rate is more than the disks can write"
                    : "a scan at that speed reads more than the title's disks can carry");
  }
  if (!request.getReturning() && waiting_.viewers() >= kMaxWaiting)
    return fail(Cause::UNAVAILABLE, "the cluster is full, and so is its queue");
  return {};
}

// The viewer has come to another network node, or its own has restarted. True if the stream that it
// had will do. If not, that ends in this step, so that no newcomer can take its slot first.
bool Admission::take_over(TicketId id, TicketId old, wire::RequestStream::Reader request) {
  const std::string node = tickets_.at(id).node;
  Stream* stream = streams_.find(tickets_.at(old).stream);
  tickets_.at(old).switches_from = {};
  const bool stays = tickets_.at(old).node == node;
  const bool will_do =
      stream && stream->plan.title == tickets_.at(id).title && !stream->plan.demand &&
      std::abs(stream->plan.schedule.unit_in(clock_.round()) - request.getFirstUnit()) <=
          request.getReach() &&
      (stays || !binds_streams_to_nodes() ||
       (stream->viewers.size() == 1 &&
        ledgers_.receivers().fits(node, stream->plan, /*use_contingency=*/true)));
  if (will_do) {
    ledgers_.receivers().release(stream->plan.id());
    ledgers_.receivers().book(node, stream->plan);
    attach_to_stream(id, *stream);
  }
  stays ? end(old) : dismiss(old, moved_to(node));
  return will_do;
}

void Admission::on_verdict(size_t disk, wire::Envelope::Reader message) {
  transactions_.on_verdict(disk, message);
}

void Admission::on_disk_report(size_t disk, wire::DiskReport::Reader report) {
  if (orders_->on_report(disk, report)) work_soon();
}

void Admission::on_title_removed(TitleId title) {
  transactions_.abort_those_of(title);
  std::vector<TicketId> void_tickets;
  for (const auto& [id, ticket] : tickets_) {
    if (ticket.title == title) void_tickets.push_back(id);
  }
  for (const TicketId id : void_tickets) {
    tell_direct_client_of_removal(tickets_.at(id).node, title);
    end(id);
  }
  // The orders need the title's ring.
  if (opened_) flush();
  ledgers_.forget(title);
  streams_.forget(title);
  popularity_.forget(title);
}

// Network nodes are all told anyway. A client that was not would wait for shards that are gone.
void Admission::tell_direct_client_of_removal(const std::string& node, TitleId title) {
  if (!is_direct_client(node)) return;
  Message message;
  message->setTitleRemoved(raw(title));
  ports_.send(node, message);
}

void Admission::end(TicketId id) {
  const auto entry = tickets_.find(id);
  if (entry == tickets_.end()) return;
  const StreamId stream = entry->second.stream;
  if (const Batch* batch = waiting_.batch_of(id))
    ports_.trace(TraceKind::kCause, [&] { return describe_wait(id, *batch); });
  assert(tickets_of(entry->second.node) > 0);
  Holder& holder = holders_[entry->second.node];
  --holder.tickets;
  holder.digest ^= ticket_digest(id, stream);
  const Ticket& ticket = entry->second;
  // A switch that is given up leaves the viewer on the stream that it had.
  if (viewers_.ticket_of(ticket.viewer) == id && tickets_.contains(ticket.switches_from))
    viewers_.on_seated(ticket.viewer, ticket.switches_from);
  viewers_.on_ended(ticket.viewer, id);
  tickets_.erase(entry);
  waiting_.remove(id);
  if (!streams_.find(stream)) return;
  streams_.leave(stream, id);
  work_soon();
}

// Newcomers whose title has lost too many disks since they asked. Another cluster may have it.
void Admission::refuse_unreadable_titles() {
  std::vector<std::pair<TicketId, Error>> hopeless;
  for (const Batch& batch : waiting_.batches()) {
    if (batch.returning || batch.tickets.empty()) continue;
    const Result<> readable = check_disks(*batch.title, roster_, ledgers_);
    if (readable) continue;
    for (const auto& [since, ticket] : batch.tickets)
      hopeless.emplace_back(ticket, readable.error());
  }
  for (const auto& [id, error] : hopeless) dismiss(id, error);
}

uint32_t Admission::tickets_of(const std::string& node) const {
  const auto found = holders_.find(node);
  return found == holders_.end() ? 0 : found->second.tickets;
}

bool Admission::is_anothers(TicketId id, const std::string& node) const {
  const auto found = tickets_.find(id);
  return found != tickets_.end() && found->second.node != node;
}

const Title* Admission::title_of(StreamId id) {
  const Stream* stream = streams_.find(id);
  return stream ? stream->title.get() : nullptr;
}

void Admission::enter(TicketId id, Ticket ticket) {
  assert(!tickets_.contains(id));
  Holder& holder = holders_[ticket.node];
  ++holder.tickets;
  holder.digest ^= ticket_digest(id, ticket.stream);
  tickets_[id] = std::move(ticket);
}

void Admission::attach_to_stream(TicketId id, Stream& stream) {
  Ticket& ticket = tickets_.at(id);
  holders_[ticket.node].digest ^=
      ticket_digest(id, ticket.stream) ^ ticket_digest(id, stream.plan.id());
  ticket.stream = stream.plan.id();
  // A scan may have the number of a viewer who also plays.
  stream.plan.demand ? viewers_.on_admitted(ticket.viewer) : viewers_.on_seated(ticket.viewer, id);
  streams_.join(stream, id, ticket.node);
  to_announce_.emplace_back(id, false);
  work_soon();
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
  admitted.setRoomForStreams(room_for_streams(*stream->title, ticket->second.node));
  admitted.setJumpRefused(jump_refused);
  ports_.send(ticket->second.node, message);
}

void Admission::refuse(const std::string& to, TicketId id, const Error& error,
                       wire::StreamRefused::Kind kind) {
  Message message;
  auto refused = message->initStreamRefused();
  refused.setTicket(raw(id));
  refused.setKind(kind);
  error.write_to(refused.initRefusal());
  ports_.send(to, message);
}

void Admission::dismiss(TicketId id, const Error& error) {
  refuse(tickets_.at(id).node, id, error);
  end(id);
}

uint16_t Admission::level_of(const std::string& node) const {
  if (is_direct_client(node)) return kRingLevel;
  const Roster::Member* member = roster_.find(node);
  return member ? member->feature_level : 0;
}

}  // namespace nadcast
