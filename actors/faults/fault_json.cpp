#include "actors/faults/fault_json.hpp"

#include <fmt/format.h>

namespace nadcast {
namespace {

constexpr double kMaxDelayMs = 60'000;
constexpr double kMaxStepMs = 86'400'000;
constexpr double kMaxLastingSeconds = 366 * 86'400;

// Besides "kind" and "target".
Names keys_of(FaultKind kind) {
  using enum FaultKind;
  Names keys;
  if (strikes_links(kind) || kind == kTwin) keys.emplace_back("peers");
  if (strikes_links(kind)) keys.insert(keys.end(), {"one_way", "messages"});
  if (kind == kThrottle) keys.emplace_back("mb_per_s");
  if (kind == kIoErrors || kind == kCorrupt || kind == kCorruptIndex || kind == kLoss ||
      kind == kDuplicate)
    keys.emplace_back("rate");
  if (kind == kSlow || kind == kDelay) keys.emplace_back("delay_ms");
  if (kind == kDelay) keys.emplace_back("jitter_ms");
  if (kind == kSkew) keys.insert(keys.end(), {"clock_rate", "step_ms"});
  if (is_lasting(kind)) keys.emplace_back("for_s");
  // Only the target's own host sees the moment, and a fault of links needs every host.
  if (!strikes_links(kind) && kind != kTwin && kind != kHeal) keys.emplace_back("after");
  return keys;
}

bool is_among(std::string_view key, const Names& keys) {
  return std::ranges::find(keys, key) != keys.end();
}

FaultKind parse_kind(const Json& object, std::string_view where, Names common) {
  common.insert(common.end(), {"kind", "target"});
  Names any = common;
  for (size_t kind = 0; kind < fault_kind_names().size(); ++kind)
    std::ranges::copy(keys_of(static_cast<FaultKind>(kind)), std::back_inserter(any));
  require_object(object, any, where);
  if (!object.contains("kind")) reject("\"kind\"{} is missing", where);
  const auto kind =
      static_cast<FaultKind>(choice_in(object["kind"], fault_kind_names(), "kind", where));

  const Names own = keys_of(kind);
  for (const auto& item : object.items()) {
    if (is_among(item.key(), common) || is_among(item.key(), own)) continue;
    reject("\"{}\"{} does not apply to {}, which takes {}", item.key(), where, name_of(kind),
           own.empty() ? "only a target" : fmt::to_string(fmt::join(own, ", ")));
  }
  return kind;
}

std::vector<std::string> names_in(const Json& object, const char* key, std::string_view where) {
  if (!object.contains(key)) return {};
  const Json& value = object[key];
  if (value.is_string()) return {value.get<std::string>()};
  if (!value.is_array() || value.empty() || !std::ranges::all_of(value, &Json::is_string))
    reject("\"{}\"{} must be a name or a list of names, not {}", key, where, shown(value));
  return value;
}

double in_ms(Duration duration) {
  return static_cast<double>(duration.count()) / 1000;
}

}  // namespace

Fault parse_fault(const Json& object, const Topology& topology, std::string_view where,
                  const Names& other_keys) {
  Fault fault{parse_kind(object, where, other_keys), names_in(object, "target", where),
              names_in(object, "peers", where)};
  if (fault.kind == FaultKind::kHeal && fault.targets.empty())
    fault.targets.emplace_back(kAllTargets);

  const auto number = [&](const char* key, Range range, double usual) {
    return object.contains(key) ? number_in(object[key], range, key, where) : usual;
  };
  const auto milliseconds = [&](const char* key, double most, Duration usual) {
    return from_seconds(number(key, {0, most}, in_ms(usual)) / 1000);
  };
  fault.rate = number("rate", {0, 1}, fault.rate);
  fault.delay = milliseconds("delay_ms", kMaxDelayMs, fault.delay);
  fault.jitter = milliseconds("jitter_ms", kMaxDelayMs, fault.jitter);
  fault.clock_rate = number("clock_rate", {0.1, 10}, fault.clock_rate);
  fault.step = milliseconds("step_ms", kMaxStepMs, fault.step);
  if (object.contains("for_s"))
    fault.lasts = from_seconds(number("for_s", {0.001, kMaxLastingSeconds}, 0));
  const Json one_way = object.value("one_way", Json(false));
  if (!one_way.is_boolean())
    reject("\"one_way\"{} must be true or false, not {}", where, shown(one_way));
  fault.one_way = one_way;
  fault.mb_per_s = number("mb_per_s", {0.001, 1e6}, 0);
  fault.messages = names_in(object, "messages", where);
  fault.after = text_of(object, "after", where);

  if (fault.kind == FaultKind::kThrottle && fault.mb_per_s == 0)
    reject("throttle{} needs \"mb_per_s\"", where);
  if (fault.kind == FaultKind::kSkew && fault.clock_rate == 1 && fault.step == 0us)
    reject("skew{} needs a \"clock_rate\" other than 1, or a \"step_ms\"", where);
  if (const Result<> sound = check_fault(fault, topology); !sound)
    reject("{}{}{}", where.substr(where.empty() ? 0 : 1), where.empty() ? "" : ", ",
           sound.error().reason);
  return fault;
}

Json fault_json(const Fault& fault) {
  Json values{{"rate", fault.rate},
              {"delay_ms", in_ms(fault.delay)},
              {"jitter_ms", in_ms(fault.jitter)},
              {"clock_rate", fault.clock_rate},
              {"step_ms", in_ms(fault.step)},
              {"mb_per_s", fault.mb_per_s}};
  if (!fault.messages.empty()) values["messages"] = fault.messages;
  if (!fault.after.empty()) values["after"] = fault.after;
  if (!fault.peers.empty()) values["peers"] = fault.peers;
  if (fault.one_way) values["one_way"] = true;
  if (fault.lasts) values["for_s"] = seconds(*fault.lasts);

  Json object{{"kind", name_of(fault.kind)}, {"target", fault.targets}};
  for (const std::string_view key : keys_of(fault.kind)) {
    if (const auto value = values.find(key); value != values.end()) object[value.key()] = *value;
  }
  return object;
}

std::string describe(const Fault& fault) {
  std::string text = fmt::format("{} {}", name_of(fault.kind), fmt::join(fault.targets, " "));
  const Json object = fault_json(fault);
  for (const auto& [key, value] : object.items()) {
    if (key == "peers" || key == "messages")
      text += fmt::format(" {}={}", key, fmt::join(value.get<std::vector<std::string>>(), ","));
    if (key == "after") text += " after=" + fault.after;
    if (value.is_boolean()) text += ' ' + key;
    if (value.is_number()) text += fmt::format(" {}={}", key, value.get<double>());
  }
  return text;
}

TraceEvent trace_event_of(const Fault& fault) {
  return {std::string(name_of(fault.kind)), describe(fault)};
}

}  // namespace nadcast
