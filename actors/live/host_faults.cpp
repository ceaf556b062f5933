#include "actors/live/host_faults.hpp"

#include "actors/faults/corruption.hpp"
#include "actors/faults/fault_json.hpp"
#include "actors/faults/fault_message.hpp"
#include "actors/faults/index_corruption.hpp"
#include "actors/live/file_device.hpp"

namespace nadcast {
namespace {

constexpr size_t kFaultsRemembered = 16 * ActiveFaults::kMostAtOnce;

}  // namespace

void HostFaults::on_call(wire::Fault::Reader message, const Done& reply) {
  if (!node_.config.faults) return reply(fail(faults_are_off()));

  const uint64_t id = message.getId();
  if (const auto seen = std::ranges::find(seen_, id, [](auto& entry) { return entry.first; });
      seen != seen_.end()) {
    if (const std::optional<Result<>>& outcome = *seen->second) reply(*outcome);
    return;
  }
  const Result<Fault> fault = read_fault(message, node_.topology);
  if (!fault) return reply(fail(fault.error()));
  if (seen_.size() == kFaultsRemembered) seen_.pop_front();
  const auto outcome = seen_.emplace_back(id, std::make_shared<std::optional<Result<>>>()).second;
  inject(*fault, [outcome, reply](const Result<>& result) { reply(outcome->emplace(result)); });
}

// The sender first ends its turn.
void HostFaults::on_sent(const std::string& actor, wire::Envelope::Which type) {
  if (!faults_.has_armed()) return;
  const Done log_refusal = [this, actor](const Result<>& struck) {
    if (!struck) node_.log.write(actor, struck.error().reason, LogLevel::kWarning);
  };
  for (const Fault& fault : faults_.trigger(actor, type))
    node_.loop.post([this, fault, log_refusal] { inject(fault, log_refusal); });
}

void HostFaults::inject(const Fault& fault, const Done& done) {
  if (!fault.after.empty()) return done(faults_.arm(fault, node_.topology));
  const Result<FaultId> id = faults_.enter(fault, node_.topology);
  if (!id) return done(fail(id.error()));
  if (fault.lasts) {
    node_.loop.after(*fault.lasts, [this, id = *id] {
      faults_.end(id);
      follow_faults();
    });
  }

  const auto progress = std::make_shared<std::pair<size_t, Result<>>>(1, Result<>());
  const Done one_done = [progress, done](const Result<>& result) {
    if (!result) progress->second = result;
    if (--progress->first == 0) done(progress->second);
  };
  follow_faults();
  const ActorSet targets = targets_of(fault, node_.topology);
  for (auto& [name, seat] : seats_) {
    if (!targets.contains(name)) continue;
    node_.log.write(name, "fault: " + std::string(name_of(fault.kind)), LogLevel::kWarning);
    node_.tracer.note(TraceKind::kFault, name, [&] { return trace_event_of(fault); });
    ++progress->first;
    strike(fault, seat, one_done);
  }
  one_done({});
}

// The part of a fault that happens once.
void HostFaults::strike(const Fault& fault, LiveSeat& seat, const Done& done) {
  using enum FaultKind;
  if (fault.kind == kCorrupt) return corrupt(seat, fault.rate, done);
  if (restarts(fault.kind) && !node_.self.serves_http()) return start_anew(seat, fault, done);
  if (fault.kind == kSkew) {
    const std::lock_guard turn(seat.turn);
    seat.clock.step(fault.step);
    if (seat.actor) seat.actor->on_clock_changed();
  }
  done({});
}

void HostFaults::corrupt(LiveSeat& seat, double share, const Done& done) {
  std::unique_lock turn(seat.turn);
  const std::shared_ptr<Device> medium = seat.medium.lock();
  turn.unlock();
  if (!medium) return done(fail(Cause::CONFLICT, seat.name + " is not running"));
  const auto result = std::make_shared<Result<>>();
  const auto job = [medium, share, result, seed = node_.dice.next()] {
    try {
      Dice dice(seed);
      *result = corrupt_shards(*medium, share, dice).map([](size_t /*shards*/) {});
    } catch (const std::runtime_error& error) {
      *result = fail(Cause::DAMAGED, error.what());
    }
  };
  seat.in_worker(node_, job, [result, done] { done(*result); });
}

// By way of the worker, whose last job may still have the store open.
void HostFaults::start_anew(LiveSeat& seat, const Fault& fault, const Done& done) {
  stop_(seat);
  const auto result = std::make_shared<Result<>>();
  const auto disk = std::ranges::find(node_.self.disks, seat.name, &DiskConfig::name);
  const auto job = [result, fault, disk, seed = node_.dice.next()] {
    Dice dice(seed);
    if (fault.kind == FaultKind::kWipe) *result = wipe_file_device(*disk);
    if (fault.kind == FaultKind::kCorruptIndex)
      *result = corrupt_index(index_path_of(*disk), fault.rate, dice);
  };
  seat.in_worker(node_, job, [this, &seat, result, done] {
    start_(seat);
    done(*result);
  });
}

// A node that serves HTTP is stopped only from outside, as a whole process.
void HostFaults::follow_faults() {
  const bool can_stop = !node_.self.serves_http();
  for (auto& [name, seat] : seats_) {
    const bool dead = can_stop && faults_.holds(FaultKind::kKill, name);
    if (std::exchange(seat.stays_dead, dead) != dead)
      dead ? stop_(seat) : seat.in_worker(node_, [] {}, [this, &one = seat] { start_(one); });
    set_links_of(seat);
    std::unique_lock turn(seat.turn);
    seat.device_faults = faults_.device_faults(name);
    if (const auto device = seat.device.lock()) device->set(seat.device_faults);
    if (const double rate = faults_.clock_rate(name); rate != seat.clock.rate()) {
      seat.clock.set_rate(rate, EventLoop::now());
      if (seat.actor) seat.actor->on_clock_changed();
    }
    turn.unlock();
    seat.frozen = can_stop && faults_.holds(FaultKind::kFreeze, name);
    if (seat.frozen) continue;
    for (const Task& task : std::exchange(seat.held, {})) task();
  }
}

}  // namespace nadcast
