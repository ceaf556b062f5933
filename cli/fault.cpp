// nadcast fault.
#include <fmt/format.h>

#include "actors/json_input.hpp"
#include "cli/api.hpp"
#include "cli/commands.hpp"
#include "cli/fault_socket.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"

namespace nadcast {
namespace {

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

}  // namespace

void inject_fault(const std::string& gateway, const FaultOptions& options) {
  const Api api(gateway);
  const std::string token = require_token();
  const Result<std::string> left = offer_to_supervisor(api.url(""), token, json_of(options));
  if (!left && left.error().cause == Cause::INVALID) throw WrongCall(left.error().reason);
  if (or_throw(left).empty()) return;

  const Json reply = Json::parse(
      api.call({.method = "POST", .url = api.url("/api/faults"), .token = token, .body = *left})
          .body,
      nullptr, false);
  if (!reply.is_object()) throw std::runtime_error("the reply is not a nadcast gateway's");
  const auto unreached = reply.value("unreached", std::vector<std::string>());
  if (!unreached.empty() && options.kind != "heal")
    tell(fmt::format("it takes effect on {} once they answer", fmt::join(unreached, ", ")));
}

}  // namespace nadcast
