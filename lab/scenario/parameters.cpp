#include "lab/scenario/parameters.hpp"

#include "config/keys.hpp"
#include "http/url.hpp"
#include "lab/scenario/scenario_json.hpp"

namespace nadcast {
namespace {

std::string take_step(std::string_view& path) {
  const std::string_view step = path.substr(0, path.find('.'));
  path.remove_prefix(std::min(step.size() + 1, path.size()));
  return std::string(step);
}

bool is_among(const std::string& key, const Names& keys) {
  return std::ranges::find(keys, key) != keys.end();
}

void assign(Json& run, const std::string& key, const Json& value) {
  // "faults" is both the configuration's switch and the scenario's list of steps.
  const bool is_steps = key == "faults" && value.is_array();
  const std::string whole = is_among(key, cluster_keys()) && !is_steps ? "cluster." + key : key;
  Json* place = &run;
  for (std::string_view path = whole; !path.empty();) {
    const std::string step = take_step(path);
    if (place->is_object() || place->is_null()) {
      place = &(*place)[step];
      continue;
    }
    if (!place->is_array()) reject("cannot set {}: {} has no parts", key, shown(*place));
    const size_t index = parse_number<size_t>(step).value_or(SIZE_MAX);
    if (index > place->size()) {
      reject("cannot set {}: in place of \"{}\", a list wants a number from 0 to {}", key, step,
             place->size());
    }
    place = &(*place)[index];
  }
  *place = value;
}

void check_declaration(const std::string& name, const Json& parameter) {
  const std::string where = fmt::format(" in parameters.{}", name);
  require_object(parameter, {"default", "about", "range", "sets", "cases"}, where);
  text_of(parameter, "about", where);
  if (!parameter.contains("default")) reject("\"default\"{} is missing", where);
  if (!parameter.contains("sets") && !parameter.contains("cases"))
    reject("the parameter \"{}\" does nothing: give it \"sets\" or \"cases\"", name);

  const auto numbers = [](const Json& json) { return std::ranges::all_of(json, &Json::is_number); };
  const Json range = parameter.value("range", Json::array({0, 0}));
  if (!range.is_array() || range.size() != 2 || !numbers(range))
    reject("\"range\"{} must be [LEAST, MOST], not {}", where, shown(range));
  const Json sets = parameter.value("sets", Json(""));
  if (!sets.is_string() && !(sets.is_object() && numbers(sets)))
    reject("\"sets\"{} must be a key, or an object of keys and factors, not {}", where,
           shown(sets));
  const Json cases = parameter.value("cases", Json::object());
  if (!cases.is_object() || !std::ranges::all_of(cases, &Json::is_object) ||
      (cases.empty() && !parameter.contains("sets"))) {
    reject("\"cases\"{} must give an object of settings for each value", where);
  }
}

Json parsed_or_text(const std::string& text) {
  return Json::accept(text) ? parse_json(text) : Json(text);
}

void apply_cases(const std::string& name, const Json& parameter, const Json& value, Json& run) {
  const Json cases = parameter.value("cases", Json::object());
  for (const auto& [label, settings] : cases.items()) {
    if (value != label && value != parsed_or_text(label)) continue;
    for (const auto& [key, setting] : settings.items()) assign(run, key, setting);
    return;
  }
  if (parameter.contains("sets")) return;
  std::string labels;
  for (const auto& item : cases.items()) labels += (labels.empty() ? "" : " or ") + item.key();
  reject("\"{}\" must be {}, not {}", name, labels, shown(value));
}

void apply_parameter(const std::string& name, const Json& parameter, const Json& value, Json& run) {
  if (parameter.contains("range"))
    number_in(value, {parameter["range"][0], parameter["range"][1]}, name, "");
  const Json sets = parameter.value("sets", Json::object());
  if (sets.is_string()) {
    assign(run, sets, value);
  } else {
    for (const auto& [key, factor] : sets.items()) {
      if (!value.is_number()) reject("\"{}\" must be a number, not {}", name, shown(value));
      assign(run, key, value.get<double>() * factor.get<double>());
    }
  }
  apply_cases(name, parameter, value, run);
}

}  // namespace

Parameters::Parameters(Json declared) : declared_(std::move(declared)) {
  if (!declared_.is_object()) reject("\"parameters\" must be an object, not {}", shown(declared_));
  for (const auto& [name, parameter] : declared_.items()) check_declaration(name, parameter);
}

Json Parameters::value_of(const std::string& key, const std::string& text) const {
  if (text.starts_with('[')) return parsed_or_text(text);
  if (declared_.contains(key))
    return declared_[key]["default"].is_string() ? Json(text) : parsed_or_text(text);
  return is_among(key, setting_keys()) ? setting_value(key, text) : parsed_or_text(text);
}

Json Parameters::apply(const Json& settings, Json& run) const {
  Names known;
  Json used = Json::object();
  for (auto parameter = declared_.begin(); parameter != declared_.end(); ++parameter) {
    const std::string& name = parameter.key();
    known.push_back(name);
    used[name] = settings.value(name, parameter->at("default"));
    apply_parameter(name, *parameter, used[name], run);
  }
  for (const Names& more : {cluster_keys(), run_keys()})
    known.insert(known.end(), more.begin(), more.end());
  for (const auto& [key, value] : settings.items()) {
    if (declared_.contains(key)) continue;
    require_known(key.substr(0, key.find('.')), known, "");
    assign(run, key, value);
    used[key] = value;
  }
  return used;
}

const Json* find_path(const Json& json, std::string_view path) {
  const Json* place = &json;
  while (!path.empty()) {
    // The keys of a distribution, such as "0.5", have a dot of their own.
    if (const auto whole = place->find(path); whole != place->end()) return &*whole;
    const std::string step = take_step(path);
    const size_t index = parse_number<size_t>(step).value_or(SIZE_MAX);
    if (place->is_array() ? index >= place->size() : !place->contains(step)) return nullptr;
    place = place->is_array() ? &(*place)[index] : &(*place)[step];
  }
  return place;
}

}  // namespace nadcast
