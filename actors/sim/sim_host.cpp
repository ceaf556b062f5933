#include "actors/sim/sim_host.hpp"

#include "actors/sim/sim_actor.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kDefaultCapacity = uint64_t{1} << 40;

}  // namespace

SimHost::SimHost(Config config, uint64_t seed, RoleFactory make_role,
                 const std::vector<std::string>& joiners)
    : config_(std::move(config)), make_role_(std::move(make_role)), random_(seed), dice_(~seed) {
  for (const NodeConfig& node : config_.nodes) {
    for (const std::string& actor : node.actors()) {
      seat_of_[actor] = count_of(seats_);
      const bool is_joiner = std::ranges::count(joiners, node.name) > 0;
      seats_.push_back({.name = actor,
                        .number = count_of(seats_),
                        .is_joiner = is_joiner,
                        .awaits_joining = is_joiner});
    }
  }
  twin_seat_ = count_of(seats_);
  seats_.push_back({.name = config_.file_manager().name, .number = twin_seat_, .stays_dead = true});
  for (const NodeConfig& node : config_.nodes) {
    for (const DiskConfig& disk : node.disks) insert_new_device(seat(disk.name));
  }
  for (const std::string& cluster : config_.clusters()) {
    if (config_.link_mb_per_s == 0) break;
    const Topology own = config_.only_cluster(cluster);
    networks_.emplace_back(config_, own);
    for (const NodeConfig& node : own.nodes) {
      for (const DiskConfig& disk : node.disks) seat(disk.name).network = &networks_.back();
    }
  }
  faults_.declare_links(config_);
  for (Seat& one : seats_) {
    one.filter.set(faults_.link_rules(one.name));
    if (!one.stays_dead) start(one);
  }
}

SimHost::~SimHost() {
  ending_ = true;
  events_.clear();
  for (Seat& seat : seats_) stop(seat);
}

void SimHost::after(Duration delay, Task task) {
  schedule(now_ + delay, {std::nullopt, std::move(task)});
}

void SimHost::run_for(Duration duration) {
  run_until([] { return false; }, duration);
}

bool SimHost::run_until(const std::function<bool()>& done, Duration limit) {
  const Time end = now_ + limit;
  while (!done()) {
    if (events_.empty() || events_.next_time() > end) {
      now_ = end;
      return false;
    }
    now_ = events_.next_time();
    run(events_.pop());
  }
  return true;
}

void SimHost::stop(Seat& one) {
  one.actor.reset();
  one.held.clear();
  if (one.medium) one.medium->lose_unsynced_writes();
}

void SimHost::start(Seat& one) {
  if (!one.actor && !one.awaits_joining)
    one.actor = std::make_unique<SimActor>(*this, Incarnation{one.number, ++one.incarnations});
}

void SimHost::let_join(const std::string& node) {
  for (const std::string& actor : config_.find_node(node)->actors()) {
    seat(actor).awaits_joining = false;
    if (!seat(actor).stays_dead) start(seat(actor));
  }
}

void SimHost::add_client(const std::string& name, RoleFactory make_role) {
  seat_of_[name] = count_of(seats_);
  Seat& client = seats_.emplace_back(name, count_of(seats_), std::move(make_role));
  client.filter.set(faults_.link_rules(name));
  start(client);
}

// Its seat stays, as events may still name it.
void SimHost::remove_client(const std::string& name) {
  Seat& client = seat(name);
  stop(client);
  client.awaits_joining = true;
  client.make_client = nullptr;
  seat_of_.erase(name);
}

void SimHost::insert_new_device(Seat& disk) {
  disk.medium = std::make_shared<MemoryDevice>(
      config_.disk_size_mb == 0 ? kDefaultCapacity : config_.disk_size_mb * kMiB,
      [this, &disk] { disk.device_waited += access_time_; });
  disk.device = std::make_shared<FaultyDevice>(
      disk.medium, dice_.next(), [&disk](Duration delay) { disk.device_waited += delay; });
}

SimHost::SimActor* SimHost::find(const std::string& actor) {
  const auto found = seat_of_.find(actor);
  return found == seat_of_.end() ? nullptr : seats_[found->second].actor.get();
}

void SimHost::schedule(Time time, Event event) {
  if (!ending_) events_.push(time, std::move(event));
}

void SimHost::run(Event event) {
  if (!event.on) return event.task();
  Seat& one = seats_[event.on->seat];
  const auto drop = [&](const char* why) {
    if (!event.task) trace_loss(tracer_, one.name, event.packet, why);
  };
  if (!one.actor || one.incarnations != event.on->number) return drop("its receiver has ended");
  if (one.frozen) {
    // Tasks are few: each is a timer or a step of work that was under way.
    if (!event.task && one.held.size() >= kMostHeld) return drop("its receiver is frozen");
    return one.held.push_back(std::move(event));
  }
  try {
    event.task ? event.task() : deliver_own(one.actor->role(), *one.actor, event.packet);
  } catch (const std::runtime_error& error) {
    if (failure_tap_) failure_tap_(one.name, error);
    stop(one);
    after(kRestartDelay, [this, &one] {
      if (!one.stays_dead) start(one);
    });
  }
}

bool SimHost::transmit(uint32_t from, const std::string& to, wire::Envelope::Which type,
                       Packet packet) {
  Seat& sender = seats_[from];
  if (faults_.has_armed()) trigger_faults(sender, type);
  const bool to_twin = sender.heard_by_twin && to == twin().name;
  const SimActor* receiver = to_twin ? twin().actor.get() : find(to);
  if (!receiver) return false;
  const Incarnation incarnation = receiver->incarnation();
  const bool needs_address = seats_[incarnation.seat].is_joiner || sender.make_client;
  if (needs_address && !(sender.actor && sender.actor->knows(to))) return false;
  if (tap_ && !tap_({now_, sender.name, to, type, packet})) return true;
  sender.filter.filters_sending() ? carry_through_filter(sender, seats_[incarnation.seat], packet)
                                  : carry(sender, incarnation, std::move(packet));
  return true;
}

void SimHost::carry(Seat& sender, Incarnation receiver, Packet packet, bool is_duplicate) {
  // A duplicate is there to test the receiver. It takes nothing of a link that admission has
  // booked.
  std::optional<Duration> crossing =
      is_duplicate ? 0us : time_to_cross(sender, seats_[receiver.seat], packet);
  if (LinkFilter& filter = seats_[receiver.seat].filter;
      crossing && !is_duplicate && filter.filters_receiving()) {
    const auto wait = filter.wait_for({sender.name, packet.type(), packet.size(), now_});
    crossing = wait ? std::max(*wait, *crossing) : wait;
  }
  if (!crossing) return trace_loss(tracer_, sender.name, packet, "its link's queue is full");
  // Like TCP, a link keeps its messages in order.
  if (sender.last_arrival.size() <= receiver.seat) sender.last_arrival.resize(receiver.seat + 1);
  Time& arrival = sender.last_arrival[receiver.seat];
  arrival = std::max(arrival, now_ + *crossing + link_delay());
  schedule(arrival, {receiver, nullptr, std::move(packet)});
}

std::optional<Duration> SimHost::time_to_cross(const Seat& sender, const Seat& receiver,
                                               const Packet& packet) {
  if (!sender.network || !sender.network->joins(sender.name, receiver.name)) return 0us;
  capnp::FlatArrayMessageReader reader(as_words(packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  const uint64_t bytes =
      message.isShard() ? packet.payload.size() + message.getShard().getRehearsedBytes() : 0;
  return bytes == 0 ? 0us : sender.network->carry(sender.name, receiver.name, bytes, now_);
}

uint64_t SimHost::link_conflicts() const {
  uint64_t conflicts = 0;
  for (const OmegaNetwork& network : networks_) conflicts += network.conflicts();
  return conflicts;
}

Duration SimHost::link_delay() {
  return 100us + Duration(random_() % 200);
}

}  // namespace nadcast
