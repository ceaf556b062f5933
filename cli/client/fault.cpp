// nadcast fault.
#include <fmt/format.h>

#include <thread>

#include "actors/faults/fault_json.hpp"
#include "actors/live/event_loop.hpp"
#include "cli/client/api.hpp"
#include "cli/commands.hpp"
#include "cli/containers/containers.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/launch/fault_socket.hpp"
#include "cli/stop_signals.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "config/json_input.hpp"

namespace nadcast {
namespace {

constexpr int kTriesForGateway = 50;
constexpr Duration kRevivalTime = 3s;

std::string json_of(const FaultOptions& options) {
  Json fault{{"kind", options.kind}};
  if (!options.targets.empty()) fault["target"] = options.targets;
  if (!options.peers.empty()) fault["peers"] = options.peers;
  if (!options.messages.empty()) fault["messages"] = options.messages;
  if (!options.after.empty()) fault["after"] = options.after;
  if (options.one_way) fault["one_way"] = true;
  for (const auto& [key, value] : options.numbers) {
    if (value) fault[key] = *value;
  }
  return fault.dump(-1, ' ', false, Json::error_handler_t::replace);
}

// Whoever refuses a fault names the keys of its JSON, where the user has typed flags.
std::string with_flags_for_keys(std::string reason) {
  const bool lists_keys = reason.find(", which takes ") != std::string::npos;
  for (const std::string key : {"for_s", "rate", "delay_ms", "jitter_ms", "clock_rate", "step_ms",
                                "one_way", "peers", "messages", "after", "mb_per_s"}) {
    std::string flag = "--" + (key == "for_s" ? "for" : key);
    std::ranges::replace(flag, '_', '-');
    if (const size_t at = reason.find('"' + key + '"'); at != std::string::npos)
      reason.replace(at, key.size() + 2, flag);
    if (const size_t at = reason.rfind(' ' + key); lists_keys && at != std::string::npos)
      reason.replace(at + 1, key.size(), flag);
  }
  return reason;
}

// Gives the nodes that did not answer.
std::vector<std::string> post_fault(const Api& api, const std::string& token,
                                    const std::string& fault) {
  const Json reply = Json::parse(
      api.call({.method = "POST", .url = api.url("/api/faults"), .token = token, .body = fault})
          .body,
      nullptr, false);
  if (!reply.is_object()) throw std::runtime_error("the reply is not a nadcast gateway's");
  return reply.value("unreached", std::vector<std::string>());
}

// Names the targets that stay dead. One that has just been revived needs a moment to answer.
void heal(const Api& api, const std::string& token, const std::string& fault,
          const FaultOptions& options) {
  const std::vector<std::string>& targets = options.targets;
  const auto is_not_healed = [&](const std::string& node) {
    return !targets.empty() &&
           std::ranges::count(targets, kAllTargets) + std::ranges::count(targets, node) == 0;
  };
  std::vector<std::string> silent;
  for (const Time end = EventLoop::now() + kRevivalTime;; std::this_thread::sleep_for(500ms)) {
    silent = post_fault(api, token, fault);
    std::erase_if(silent, is_not_healed);
    if (silent.empty() || EventLoop::now() >= end) break;
  }
  if (silent.empty()) return;
  tell(fmt::format(
      "warning: still no answer from {}; {}", fmt::join(silent, ", "),
      options.compose_project.empty()
          ? "to heal a container, add --compose PROJECT, and start any other process yourself"
          : "see docker logs"));
}

void hand_to_gateway(const Api& api, const std::string& token, const std::string& fault,
                     const FaultOptions& options) {
  if (options.kind == "heal") return heal(api, token, fault, options);
  const std::vector<std::string> unreached = post_fault(api, token, fault);
  if (!unreached.empty())
    tell(fmt::format("it takes effect on {} once they answer", fmt::join(unreached, ", ")));
}

// Only for the events, so it does not matter if the fault has struck the gateway itself.
void notify_gateway(const Api& api, const std::string& token, const std::string& fault) {
  std::ignore = perform({.method = "POST",
                         .url = api.url("/api/events"),
                         .token = token,
                         .body = fault,
                         .timeout = 500ms});
}

Fault checked_fault(const FaultOptions& options, const Config& config) try {
  return parse_fault(parse_json(json_of(options)), config);
} catch (const std::invalid_argument& error) {
  throw WrongCall(error.what());
}

// Nobody else would end a fault of containers, so this waits to.
void strike_containers(const FaultOptions& options) {
  Containers containers(options.compose_project);
  const Config config = containers.config();
  const Fault fault = checked_fault(options, config);
  const StopSignals signals;
  ProcessFaults faults(config, containers);
  const std::optional<Fault> left = or_throw(faults.inject(fault));
  containers.finish();
  const Api api(gateway_url(config));
  if (left) {
    // It may only just have been revived.
    for (int tries = 0; tries < kTriesForGateway && !perform({.url = api.url("/")}); ++tries)
      signals.wait_for(100ms);
    hand_to_gateway(api, containers.token(config), fault_json(*left).dump(), options);
  } else {
    notify_gateway(api, containers.token(config), json_of(options));
  }
  for (Duration rest = faults.end_those_due(); faults.awaits_ends();
       rest = faults.end_those_due()) {
    if (signals.wait_for(rest)) faults.end_all();
  }
  containers.finish();
}

// `up` knows only the nodes that it has started.
bool names_a_joiner(const Api& api, const std::string& refusal) {
  const Result<HttpReply> reply = perform({.url = api.url("/api/status")});
  if (!reply || reply->status != 200) return false;
  const ClusterStatus status = parse_status(reply->body);
  const auto is_named = [&](const auto& member) {
    return refusal.find(fmt::format("no node or disk \"{}\"", member.name)) != std::string::npos;
  };
  return std::ranges::any_of(status.nodes, is_named) || std::ranges::any_of(status.disks, is_named);
}

}  // namespace

void inject_fault(const std::string& gateway, const FaultOptions& options) try {
  if (!options.compose_project.empty()) return strike_containers(options);
  const Api api(gateway);
  const std::string token = require_token();
  const Result<std::string> left = offer_to_supervisor(api.url(""), token, json_of(options));
  if (!left && left.error().cause == Cause::INVALID) {
    if (!names_a_joiner(api, left.error().reason)) throw WrongCall(left.error().reason);
    return hand_to_gateway(api, token, json_of(options), options);
  }
  if (or_throw(left).empty()) return notify_gateway(api, token, json_of(options));
  hand_to_gateway(api, token, *left, options);
} catch (const WrongCall& error) {
  throw WrongCall(with_flags_for_keys(error.what()));
} catch (const std::runtime_error& error) {
  throw std::runtime_error(with_flags_for_keys(error.what()));
}

}  // namespace nadcast
