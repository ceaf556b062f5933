// Faults, as the simulated host carries them out.
#include "actors/faults/corruption.hpp"
#include "actors/faults/fault_json.hpp"
#include "actors/faults/index_corruption.hpp"
#include "actors/sim/sim_actor.hpp"

namespace nadcast {

Result<> SimHost::inject(const Fault& fault) {
  if (!fault.after.empty()) return faults_.arm(fault, config_);
  const Result<FaultId> id = faults_.enter(fault, config_);
  if (!id) return fail(id.error());
  Result<> outcome;
  for (const std::string& target : targets_of(fault, config_)) {
    tracer_.note(TraceKind::kFault, target, [&] { return trace_event_of(fault); });
    if (const Result<> struck = strike(fault, seat(target)); !struck)
      outcome = fail(struck.error().cause, target + ": " + struck.error().reason);
  }
  follow_faults();
  if (fault.lasts) {
    after(*fault.lasts, [this, id = *id] {
      faults_.end(id);
      follow_faults();
    });
  }
  return outcome;
}

// The sender first ends its turn.
void SimHost::trigger_faults(const Seat& sender, wire::Envelope::Which type) {
  for (const Fault& fault : faults_.trigger(sender.name, type)) {
    after(0us, [this, fault] {
      if (trigger_tap_) trigger_tap_(fault);
      const Result<> struck = inject(fault);
      if (!struck && log_tap_) log_tap_(fault.targets.front(), struck.error().reason);
    });
  }
}

// The part of a fault that happens once.
Result<> SimHost::strike(const Fault& fault, Seat& target) {
  using enum FaultKind;
  if (fault.kind == kCorrupt)
    return corrupt_shards(*target.medium, fault.rate, dice_).map([](size_t /*shards*/) {});
  if (fault.kind == kSkew) {
    target.clock.step(fault.step);
    if (target.actor) target.actor->on_clock_changed();
  }
  if (!restarts(fault.kind)) return {};
  stop(target);
  Result<> outcome;
  if (fault.kind == kWipe) insert_new_device(target);
  if (fault.kind == kCorruptIndex)
    outcome = corrupt_index(target.medium->index_uri(), fault.rate, dice_);
  if (!target.stays_dead) start(target);
  return outcome;
}

void SimHost::follow_faults() {
  for (Seat& one : seats_) follow_faults(one);
}

// The twin has the file manager's links, but a process and a clock of its own.
void SimHost::follow_faults(Seat& one) {
  const bool is_twin = &one == &twin();
  const bool dead = is_twin ? !faults_.holds(FaultKind::kTwin, one.name)
                            : faults_.holds(FaultKind::kKill, one.name);
  if (std::exchange(one.stays_dead, dead) != dead) dead ? stop(one) : start(one);
  one.filter.set(faults_.link_rules(one.name));
  if (is_twin) return;

  one.heard_by_twin = faults_.is_heard_by_twin(one.name);
  if (one.device) one.device->set(faults_.device_faults(one.name));
  if (const double rate = faults_.clock_rate(one.name); rate != one.clock.rate()) {
    one.clock.set_rate(rate, now_);
    if (one.actor) one.actor->on_clock_changed();
  }
  one.frozen = faults_.holds(FaultKind::kFreeze, one.name);
  if (one.frozen) return;
  for (Event& event : std::exchange(one.held, {})) schedule(now_, std::move(event));
}

// A delayed message is on its way: it outlives its sender, and reaches whichever incarnation is
// there.
void SimHost::carry_through_filter(Seat& sender, Seat& receiver, const Packet& packet) {
  const std::vector<Duration> delays =
      sender.filter.copies_for({receiver.name, packet.type(), packet.size(), now_}, dice_);
  if (delays.empty()) trace_loss(tracer_, sender.name, packet, "a fault of its link");
  for (size_t copies = 0; const Duration delay : delays) {
    const bool is_duplicate = ++copies > 1;
    if (delay == 0us) {
      carry(sender, receiver.actor->incarnation(), packet, is_duplicate);
    } else if (sender.delayed < LinkFilter::kMostDelayed) {
      ++sender.delayed;
      after(delay, [this, &sender, &receiver, packet, is_duplicate] {
        --sender.delayed;
        receiver.actor ? carry(sender, receiver.actor->incarnation(), packet, is_duplicate)
                       : trace_loss(tracer_, sender.name, packet, "its receiver has ended");
      });
    } else {
      trace_loss(tracer_, sender.name, packet, "its link's queue is full");
    }
  }
}

}  // namespace nadcast
