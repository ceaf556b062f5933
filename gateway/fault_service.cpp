#include "gateway/fault_service.hpp"

#include "actors/faults/fault_json.hpp"
#include "actors/faults/fault_message.hpp"
#include "http/responses.hpp"

namespace nadcast {
namespace {

constexpr Duration kRemindEvery = 250ms;

// A fault that happens once is answered when it has, and may have to read a whole index first.
constexpr Duration kWaitForOnce = 10s;
constexpr Duration kWaitForLasting = 1s;

bool stops_processes(FaultKind kind) {
  return kind == FaultKind::kKill || kind == FaultKind::kRestart || kind == FaultKind::kFreeze;
}

bool is_target(const NodeConfig& node, const ActorSet& targets) {
  return std::ranges::any_of(node.actors(), [&](auto& actor) { return targets.contains(actor); });
}

// What the hosts have said so far.
struct Answers {
  size_t awaited = 0;
  std::vector<std::string> silent;
  std::optional<Error> refusal;
};

}  // namespace

void FaultService::serve(const Exchange& exchange) {
  if (!settings_.faults) return respond_error(exchange, faults_are_off());
  read_small_body(exchange, [this, exchange](const std::string& body) {
    const Result<Fault> fault = parse(body);
    fault ? inject(exchange, *fault) : respond_error(exchange, fault.error());
  });
}

void FaultService::serve_notice(const Exchange& exchange) {
  read_small_body(exchange, [this, exchange](const std::string& body) {
    try {
      const Fault fault = parse_fault(parse_json(body), settings_.map.all());
      note(fault);
      ports_.trace(TraceKind::kFault, [&] {
        return TraceEvent{std::string(name_of(fault.kind)), "fault: " + describe(fault)};
      });
      respond_json(exchange, 200, "{}\n");
    } catch (const std::invalid_argument& error) {
      respond_error(exchange, {Cause::INVALID, error.what()});
    }
  });
}

void FaultService::note(const Fault& fault) {
  events_.note({"fault", fault.targets.front(), "fault: " + describe(fault),
                fault.kind != FaultKind::kHeal});
}

void FaultService::list(const Exchange& exchange) const {
  Json list = Json::array();
  for (const auto& [entry, original, targets, peers] : faults_.entries()) {
    Fault fault = original;
    fault.targets.assign(targets.begin(), targets.end());
    if (const auto until = holding_.at(entry).until)
      fault.lasts = std::max<Duration>(*until - ports_.now(), 1ms);
    list.push_back(fault_json(fault));
  }
  respond_json(exchange, 200, list.dump() + '\n');
}

Result<Fault> FaultService::parse(const std::string& body) const try {
  Fault fault = parse_fault(parse_json(body), settings_.map.all());
  if (fault.kind == FaultKind::kTwin) reject("the fault twin works only in simulation");
  if (const Result<> live = check_trigger_is_live(fault, settings_.map.all()); !live)
    return fail(live.error());
  const ActorSet targets = targets_of(fault, settings_.map.all());
  for (const NodeConfig& node : settings_.map.all().nodes) {
    if (!stops_processes(fault.kind) || !node.serves_http() || !is_target(node, targets)) continue;
    reject("to {} {}, run nadcast fault where nadcast up runs, or with --compose",
           name_of(fault.kind), node.name);
  }
  return fault;
} catch (const std::invalid_argument& error) {
  return fail(Cause::INVALID, error.what());
}

void FaultService::inject(const Exchange& exchange, const Fault& fault) {
  const uint64_t id = ports_.random_id();
  // Only its target's host knows when a fault with an `after` begins.
  if (fault.after.empty()) {
    const Result<FaultId> entry = faults_.enter(fault, settings_.map.all());
    if (!entry) return respond_error(exchange, entry.error());
    holding_[*entry] = {id,
                        fault.lasts ? std::optional(ports_.now() + *fault.lasts) : std::nullopt};
    timer_.no_later_than(ports_.now() + kRemindEvery, [this] { remind_hosts(); });
  }
  note(fault);

  const bool happens_once =
      (!is_lasting(fault.kind) && fault.kind != FaultKind::kHeal) || !fault.after.empty();
  const ActorSet targets = targets_of(fault, settings_.map.all());
  const auto answers = std::make_shared<Answers>();
  const auto conclude = [=] {
    if (answers->refusal) return respond_error(exchange, *answers->refusal);
    const Json reply{{"injected", describe(fault)}, {"unreached", answers->silent}};
    respond_json(exchange, 200, reply.dump() + '\n');
  };
  for (const NodeConfig& node : settings_.map.all().nodes) {
    // Each sender filters its own messages.
    const bool concerns_all = strikes_links(fault.kind) || fault.kind == FaultKind::kHeal;
    if (!concerns_all && !is_target(node, targets)) continue;
    ++answers->awaited;
    calls_.call(
        host_of(node), happens_once ? kWaitForOnce : kWaitForLasting,
        [id, fault](Message& message) { write_fault(message->initInjectFault(), id, fault); },
        [=, name = node.name](const Result<wire::Envelope::Reader>& answer) {
          const bool is_silent = !answer && answer.error().cause == Cause::UNAVAILABLE;
          if (is_silent && happens_once) {
            answers->refusal = {
                Cause::UNAVAILABLE,
                name + " does not answer, and this fault needs its process; heal it first"};
          } else if (is_silent) {
            answers->silent.push_back(name);
          } else if (!answer) {
            answers->refusal = answer.error();
          }
          if (--answers->awaited == 0) conclude();
        });
  }
}

void FaultService::remind_hosts() {
  const Time now = ports_.now();
  std::map<FaultId, Holding> still;
  for (const auto& [entry, original, targets, peers] : std::vector(faults_.entries())) {
    const Holding holding = holding_.at(entry);
    if (holding.until && *holding.until < now + 1ms) {
      faults_.end(entry);
      continue;
    }
    still[entry] = holding;
    Fault fault = original;
    fault.targets.assign(targets.begin(), targets.end());
    fault.peers.assign(peers.begin(), peers.end());
    if (holding.until) fault.lasts = *holding.until - now;
    for (const NodeConfig& node : settings_.map.all().nodes) {
      Message message;
      write_fault(message->initInjectFault(), holding.id, fault);
      ports_.send(host_of(node), message);
    }
  }
  holding_ = std::move(still);
  if (!holding_.empty()) timer_.after(kRemindEvery, [this] { remind_hosts(); });
}

}  // namespace nadcast
