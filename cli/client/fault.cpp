// nadcast fault.
#include <fmt/format.h>

#include "actors/faults/fault_json.hpp"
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

std::string json_of(const FaultOptions& options) {
  Json fault{{"kind", options.kind}};
  if (!options.targets.empty()) fault["target"] = options.targets;
  if (!options.peers.empty()) fault["peers"] = options.peers;
  if (options.one_way) fault["one_way"] = true;
  for (const auto& [key, value] : options.numbers) {
    if (value) fault[key] = *value;
  }
  return fault.dump(-1, ' ', false, Json::error_handler_t::replace);
}

// Whoever refuses a fault names the keys of its JSON, where the user has typed flags.
std::string with_flags_for_keys(std::string reason) {
  const bool lists_keys = reason.find(", which takes ") != std::string::npos;
  for (const std::string key :
       {"for_s", "rate", "delay_ms", "jitter_ms", "clock_rate", "step_ms", "one_way", "peers"}) {
    std::string flag = "--" + (key == "for_s" ? "for" : key);
    std::ranges::replace(flag, '_', '-');
    if (const size_t at = reason.find('"' + key + '"'); at != std::string::npos)
      reason.replace(at, key.size() + 2, flag);
    if (const size_t at = reason.rfind(' ' + key); lists_keys && at != std::string::npos)
      reason.replace(at + 1, key.size(), flag);
  }
  return reason;
}

void hand_to_gateway(const Api& api, const std::string& token, const std::string& fault,
                     const FaultOptions& options) {
  const Json reply = Json::parse(
      api.call({.method = "POST", .url = api.url("/api/faults"), .token = token, .body = fault})
          .body,
      nullptr, false);
  if (!reply.is_object()) throw std::runtime_error("the reply is not a nadcast gateway's");
  const auto unreached = reply.value("unreached", std::vector<std::string>());
  if (!unreached.empty() && options.kind != "heal")
    tell(fmt::format("it takes effect on {} once they answer", fmt::join(unreached, ", ")));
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
  if (left) {
    const Api api(gateway_url(config));
    // It may only just have been revived.
    for (int tries = 0; tries < kTriesForGateway && !perform({.url = api.url("/")}); ++tries)
      signals.wait_for(100ms);
    hand_to_gateway(api, containers.token(config), fault_json(*left).dump(), options);
  }
  for (Duration rest = faults.end_those_due(); faults.awaits_ends();
       rest = faults.end_those_due()) {
    if (signals.wait_for(rest)) faults.end_all();
  }
  containers.finish();
}

}  // namespace

void inject_fault(const std::string& gateway, const FaultOptions& options) try {
  if (!options.compose_project.empty()) return strike_containers(options);
  const Api api(gateway);
  const std::string token = require_token();
  const Result<std::string> left = offer_to_supervisor(api.url(""), token, json_of(options));
  if (!left && left.error().cause == Cause::INVALID) throw WrongCall(left.error().reason);
  if (!or_throw(left).empty()) hand_to_gateway(api, token, *left, options);
} catch (const WrongCall& error) {
  throw WrongCall(with_flags_for_keys(error.what()));
} catch (const std::runtime_error& error) {
  throw std::runtime_error(with_flags_for_keys(error.what()));
}

}  // namespace nadcast
