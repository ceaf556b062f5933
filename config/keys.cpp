#include "config/keys.hpp"

#include <ranges>
#include <variant>

namespace nadcast {
namespace {

struct Preset {
  std::string_view name;
  std::string_view settings;
};

constexpr std::array kPresets{
    Preset{"default", "{}"},
    // Table 3, and section 5.4.4 for the ten streams. Its megabytes are decimal.
    Preset{"sarhan-das", R"({
      "device": "atlas3", "disk_streams": 10, "contingency": 0, "headroom": false,
      "disk_cache_mb": 28.62, "network_cache_mb": 0, "cache_charge": "rounded", "max_wait_s": 180,
      "scheduler": "integrated", "mos": "fcfs", "victimization_ratio": 0.7,
      "request_check_ratio": 0.5, "delay_service_ratio": 0.1, "spare_share": 0,
      "keep_sent_s": 0})"},
    // Table 1. The paper has no parity, no cache and no batches.
    Preset{"cho-shin", R"({
      "device": "array20", "unit_kb": 256, "data_shards": 1, "parity_shards": 0,
      "link_mb_per_s": 20, "link_slots": true, "contingency": 0, "disk_cache_mb": 0,
      "network_cache_mb": 0, "batching": false, "scheduler": "integrated", "mos": "fcfs",
      "spare_share": 0})"},
    // Tables 3 and 4, with MOT. A stripe is the 4.3 s that a user's buffer holds.
    Preset{"curcio", R"({
      "device": "st43400n", "scatter": true, "placement": "groups", "group_size": 8,
      "data_shards": 6, "parity_shards": 2, "round_ms": 717, "viewer_cap": 200, "contingency": 0,
      "headroom": false, "source": "mot", "disk_order": "edl", "anticipation_ms": 400,
      "fit": "first", "overlap_ms": 33, "disk_cache_mb": 0, "network_cache_mb": 0,
      "batching": false, "scheduler": "integrated", "mos": "fcfs", "scrub_mb_per_s": 0,
      "spare_share": 0})"},
    // Sections III and V, with all three strategies. The paper has one disk, and no cache.
    Preset{"imp", R"({
      "device": "st39102lw", "zoning": true, "cylinder_group": 20, "disk_order": "step-sweep",
      "tree": "auto", "data_shards": 1, "parity_shards": 0, "disk_buffer_mb": 32,
      "contingency": 0.05, "disk_cache_mb": 0, "network_cache_mb": 0, "batching": false,
      "scrub_mb_per_s": 0, "spare_share": 0})"},
};

struct NamedWeights {
  std::string_view name;
  MosWeights weights;
};

// Sarhan and Das, sections 3 and 5.4.3.
constexpr std::array kNamedWeights{
    NamedWeights{"fcfs", {.wait = 1}},
    NamedWeights{"mql", {.queue = 1}},
    NamedWeights{"sif", {.interval = 1}},
    NamedWeights{"mpf", {.popularity = 1}},
    NamedWeights{"mos1", {.queue = 1, .wait = 1e-4, .interval = 1e-5}},
    NamedWeights{"mos2", {.queue = 1, .wait = 1e-5, .interval = 1e-6, .popularity = 1e-4}},
};

constexpr std::array kWeightKeys{
    std::pair("queue", &MosWeights::queue), std::pair("wait", &MosWeights::wait),
    std::pair("interval", &MosWeights::interval), std::pair("popularity", &MosWeights::popularity)};

using Texts = std::vector<std::string>;

template <class... Types>
using FieldOf = std::variant<Types Config::*...>;

struct Setting {
  std::string_view key;
  FieldOf<std::string, Texts, uint64_t, double, bool, MosWeights, DiskCache, CacheCharge,
          Coordination, FirstDisk, RingOrder, ReadSource, DiskOrder, Fit, Tree, LogLevel>
      field;
  Range range;
  Names choices;  // In the order of the enumerators.
};

const std::vector<Setting>& settings() {
  static const std::vector<Setting> kSettings{
      {"preset", &Config::preset},
      {"cluster", &Config::cluster},
      {"data", &Config::data},
      {"listen", &Config::listen},
      {"trusted_network", &Config::trusted_network},
      {"tls_cert", &Config::tls_cert},
      {"tls_key", &Config::tls_key},
      {"trusted_proxies", &Config::trusted_proxies},
      {"rtmp_port", &Config::rtmp_port, {0, 65'535}},
      {"srt_port", &Config::srt_port, {0, 65'535}},
      {"signed_links", &Config::signed_links},
      {"direct", &Config::direct},
      {"faults", &Config::faults},
      {"device", &Config::device},
      {"disk_size_mb", &Config::disk_size_mb, {0, 1e9}},
      {"disk_streams", &Config::disk_streams, {0, 10'000}},
      {"viewer_cap", &Config::viewer_cap, {0, 1e7}},
      {"scatter", &Config::scatter},
      {"disk_buffer_mb", &Config::disk_buffer_mb, {0, 1e7}},
      {"zoning", &Config::zoning},
      {"cylinder_group", &Config::cylinder_group, {0, 100'000}},
      {"spread", &Config::spread},
      {"data_shards", &Config::data_shards, {1, 32}},
      {"parity_shards", &Config::parity_shards, {0, 16}},
      {"unit_kb", &Config::unit_kb, {0, 8192}},
      {"tree", &Config::tree, {}, {kTreeNames.begin(), kTreeNames.end()}},
      {"tree_height", &Config::tree_height, {1, 12}},
      {"tree_density", &Config::tree_density, {0, 1}},
      {"placement", &Config::placement, {}, {"round-robin", "random", "groups"}},
      {"group_size", &Config::group_size, {0, 10'000}},
      {"first_disk", &Config::first_disk, {}, {"modulo", "hash"}},
      {"spare_share", &Config::spare_share, {0, 0.5}},
      {"partitions", &Config::partitions, {1, 10'000}},
      {"retire", &Config::retire},
      {"rebuild_after_s", &Config::rebuild_after_s, {0, 1e8}},
      {"standby_managers", &Config::standby_managers, {0, 8}},
      {"scrub_mb_per_s", &Config::scrub_mb_per_s, {0, 1e5}},
      {"round_ms", &Config::round_ms, {50, 10'000}},
      {"heartbeat_ms", &Config::heartbeat_ms, {50, 600'000}},
      {"coordination",
       &Config::coordination,
       {},
       {kCoordinationNames.begin(), kCoordinationNames.end()}},
      {"deliveries", &Config::deliveries},
      {"rehearse", &Config::rehearse},
      {"link_mb_per_s", &Config::link_mb_per_s, {0, 1e6}},
      {"link_slots", &Config::link_slots},
      {"contingency", &Config::contingency, {0, 0.9}},
      {"headroom", &Config::headroom},
      {"source", &Config::source, {}, {"own", "rot", "wot", "mot", "mix"}},
      {"source_alpha", &Config::source_alpha, {0, 1}},
      {"disk_order", &Config::disk_order, {}, {"sweep", "edl", "step-sweep"}},
      {"anticipation_ms", &Config::anticipation_ms, {0, 10'000}},
      {"fit", &Config::fit, {}, {"fifo", "first", "smallest", "best"}},
      {"overlap_ms", &Config::overlap_ms, {0, 1000}},
      {"queue_depth", &Config::queue_depth, {1, 256}},
      {"disk_cache_mb", &Config::disk_cache_mb, {0, 1e7}},
      {"disk_cache", &Config::disk_cache, {}, {"interval", "lru"}},
      {"keep_sent_s", &Config::keep_sent_s, {0, 86'400}},
      {"cache_charge", &Config::cache_charge, {}, {"exact", "rounded"}},
      {"victimization_ratio", &Config::victimization_ratio, {0, 1}},
      {"batching", &Config::batching},
      {"scheduler", &Config::scheduler},
      {"mos", &Config::mos},
      {"request_check_ratio", &Config::request_check_ratio, {0.001, 1}},
      {"delay_service_ratio", &Config::delay_service_ratio, {0, 1}},
      {"full_disk_ends_round", &Config::full_disk_ends_round},
      {"popularity_half_life_s", &Config::popularity_half_life_s, {0, 1e8}},
      {"replicate", &Config::replicate},
      {"replica_share", &Config::replica_share, {0, 1e4}},
      {"replicate_after", &Config::replicate_after, {1, 1e9}},
      {"replica_idle_s", &Config::replica_idle_s, {1, 1e8}},
      {"keep_replaced_s", &Config::keep_replaced_s, {0, 1e8}},
      {"max_wait_s", &Config::max_wait_s, {0, 3600}},
      {"pause_after_s", &Config::pause_after_s, {1, 600}},
      {"release_after_s", &Config::release_after_s, {1, 86'400}},
      {"step_down_after_s", &Config::step_down_after_s, {0, 3600}},
      {"network_cache_mb", &Config::network_cache_mb, {0, 1e7}},
      {"multicast", &Config::multicast},
      {"multicast_port", &Config::multicast_port, {1, 65'535}},
      {"multicast_ttl", &Config::multicast_ttl, {0, 255}},
      {"network_memory_mb", &Config::network_memory_mb, {0, 1e9}},
      {"max_viewers", &Config::max_viewers, {1, 1e7}},
      {"max_connections", &Config::max_connections, {1, 1e7}},
      {"client_viewers", &Config::client_viewers, {0, 1e7}},
      {"client_connections", &Config::client_connections, {0, 1e7}},
      {"sender_threads", &Config::sender_threads, {0, 256}},
      {"shared_memory", &Config::shared_memory},
      {"max_upload_mb", &Config::max_upload_mb, {1, 1e8}},
      {"keep_interrupted_s", &Config::keep_interrupted_s, {0, 1e6}},
      {"log_level", &Config::log_level, {}, {"info", "warning", "error"}},
      {"log_json", &Config::log_json},
      {"access_log", &Config::access_log},
  };
  return kSettings;
}

template <class Table>
const auto& named_in(const Table& table, const Json& value, std::string_view key) {
  Names names;
  for (const auto& entry : table) names.push_back(entry.name);
  return table[choice_in(value, names, key, "")];
}

MosWeights weights_in(const Json& value) {
  if (!value.is_object()) return named_in(kNamedWeights, value, "mos").weights;
  Names keys;
  for (const auto& [key, weight] : kWeightKeys) keys.emplace_back(key);
  require_object(value, keys, " in mos");
  MosWeights weights;
  for (const auto& [key, weight] : kWeightKeys)
    weights.*weight = number_in(value.value(key, Json(0)), {0, 1e6}, key, " in mos");
  return weights;
}

Json weights_json(const MosWeights& weights) {
  const auto named = std::ranges::find(kNamedWeights, weights, &NamedWeights::weights);
  if (named != kNamedWeights.end()) return named->name;
  Json json;
  for (const auto& [key, weight] : kWeightKeys) json[key] = weights.*weight;
  return json;
}

template <class T>
T read(const Setting& setting, const Json& value) {
  if constexpr (std::is_same_v<T, std::string>) {
    if (!value.is_string()) reject("\"{}\" must be a string, not {}", setting.key, shown(value));
    return value;
  } else if constexpr (std::is_same_v<T, Texts>) {
    if (!value.is_array() || !std::ranges::all_of(value, &Json::is_string))
      reject("\"{}\" must be a list of names, not {}", setting.key, shown(value));
    return value;
  } else if constexpr (std::is_same_v<T, bool>) {
    if (!value.is_boolean())
      reject("\"{}\" must be true or false, not {}", setting.key, shown(value));
    return value;
  } else if constexpr (std::is_same_v<T, MosWeights>) {
    return weights_in(value);
  } else if constexpr (std::is_enum_v<T>) {
    return static_cast<T>(choice_in(value, setting.choices, setting.key, ""));
  } else {
    const Range range{setting.range.least, setting.range.most, std::is_integral_v<T>};
    return static_cast<T>(number_in(value, range, setting.key, ""));
  }
}

template <class T>
Json written(const Setting& setting, const T& value) {
  if constexpr (std::is_same_v<T, MosWeights>) {
    return weights_json(value);
  } else if constexpr (std::is_enum_v<T>) {
    return setting.choices[static_cast<size_t>(value)];
  } else {
    return value;
  }
}

void assign(Config& config, const Json& object) {
  for (const Setting& setting : settings()) {
    const auto value = object.find(setting.key);
    if (value == object.end()) continue;
    std::visit([&]<class T>(T Config::* field) { config.*field = read<T>(setting, *value); },
               setting.field);
  }
}

Texts split_at_commas(std::string_view text) {
  Texts parts;
  for (const auto part : std::views::split(text, ',')) parts.emplace_back(part.begin(), part.end());
  return parts;
}

void change_preset(Config& config, const Json& name) {
  const Json entered = Json::parse(named_in(kPresets, name, "preset").settings);
  Json left = Json::parse(named_in(kPresets, config.preset, "preset").settings);
  Json defaults;
  write_settings(Config(), defaults);
  for (const auto& item : left.items()) item.value() = defaults[item.key()];
  assign(config, left);
  assign(config, entered);
}

}  // namespace

Names setting_keys() {
  Names keys;
  for (const Setting& setting : settings()) keys.push_back(setting.key);
  return keys;
}

void apply_settings(Config& config, const Json& object) {
  if (object.contains("preset")) change_preset(config, object["preset"]);
  assign(config, object);
}

Json setting_value(const std::string& key, std::string_view text) {
  require_known(key, setting_keys(), "");
  const Setting& setting = *std::ranges::find(settings(), key, &Setting::key);
  if (Json::parse(shown(text)) != text) reject("the value of \"{}\" is not UTF-8", key);
  if (std::holds_alternative<Texts Config::*>(setting.field) && !text.starts_with('['))
    return split_at_commas(text);
  const bool is_text = std::holds_alternative<std::string Config::*>(setting.field);
  return is_text || !Json::accept(text) ? Json(text) : parse_json(text);
}

void write_settings(const Config& config, Json& object) {
  for (const Setting& setting : settings()) {
    std::visit(
        [&](auto field) { object[std::string(setting.key)] = written(setting, config.*field); },
        setting.field);
  }
}

}  // namespace nadcast
