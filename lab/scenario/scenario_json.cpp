#include "lab/scenario/scenario_json.hpp"

#include "actors/faults/fault_json.hpp"
#include "lab/scenario/request_log.hpp"
#include "lab/scenario/section.hpp"
#include "lab/synthetic_title.hpp"

namespace nadcast {
namespace {

constexpr double kMaxTitles = 100'000;

// The lab keeps a copy of every title to check against, and simulated disks keep another.
constexpr double kMaxStoredBytes = 4e9;
constexpr double kMaxSegmentBytes = 32e6;
constexpr double kMaxFileBytes = 250 * kMiB;

TitleSet parse_titles(const Section& titles) {
  titles.allow({"count", "duration_s", "duration_spread_s", "bit_rate", "segment_s", "variation",
                "announced", "vbr", "gop", "ladder"});
  const std::string gop = text_of(titles.json, "gop", titles.where);
  if (!gop.empty() &&
      (gop.size() > 300 || gop[0] != 'I' || gop.find_first_not_of("PB", 1) != std::string::npos))
    reject("\"gop\"{} must be an I, and up to 299 of P and B", titles.where);
  const double duration_s = titles.number("duration_s", {1, 86'400});
  Json rates = titles.json.value("bit_rate", Json(3e6));
  if (!rates.is_array() || rates.empty()) rates = Json::array({rates});
  std::vector<double> bit_rates;
  for (const Json& rate : rates)
    bit_rates.push_back(number_in(rate, {8000, 1e8}, "bit_rate", titles.where));
  const Json heights = titles.json.value("ladder", Json::array());
  if (!heights.is_array()) reject("\"ladder\"{} must list heights", titles.where);
  std::vector<uint32_t> ladder;
  for (const Json& height : heights) {
    const auto lines = static_cast<uint32_t>(
        number_in(height, {32, SyntheticTitle::kFullHeight - 2, true}, "ladder", titles.where));
    if (lines % 2 != 0 || std::ranges::count(ladder, lines) > 0)
      reject("\"ladder\"{} must list even heights, each once", titles.where);
    ladder.push_back(lines);
  }
  return {titles.count("count", 1, kMaxTitles, 0),
          from_seconds(duration_s),
          std::move(bit_rates),
          from_seconds(titles.number("segment_s", {0.1, 30}, 2)),
          titles.number("variation", {0, 0.9}, 0),
          from_seconds(titles.number("duration_spread_s", {0, duration_s - 1}, 0)),
          titles.flag("announced"),
          titles.flag("vbr"),
          gop,
          ladder};
}

FileSet parse_files(const Section& files) {
  files.allow({"count", "least_bytes", "most_bytes", "rate_per_s", "data_shards", "parity_shards",
               "copy_mb"});
  FileSet set{files.count("count", 0, 100'000, 0),
              files.count("least_bytes", 0, kMaxFileBytes, 4608)};
  const auto least = static_cast<double>(set.least_bytes);
  set.most_bytes = files.count("most_bytes", least, kMaxFileBytes, std::max(least, 500 * 4608.0));
  set.rate_per_s = files.number("rate_per_s", {0, 1000}, 0);
  if (set.rate_per_s > 0 && set.count == 0)
    reject("\"rate_per_s\"{} needs a \"count\"", files.where);
  if (static_cast<double>(set.count * (set.least_bytes + set.most_bytes)) / 2 > kMaxStoredBytes)
    reject("the files come to more than {:.0f} GB", kMaxStoredBytes / 1e9);
  for (const char* key : {"data_shards", "parity_shards"}) {
    if (files.json.contains(key)) set.layout += fmt::format("{}={}&", key, files.count(key, 0, 32));
  }
  set.copy_bytes = files.count("copy_mb", 0, kMaxFileBytes / kMiB, 0) * kMiB;
  return set;
}

Interactive parse_interactive(const Section& mix, const Scenario& scenario) {
  mix.allow(
      {"streams", "most_streams", "write_read_ratio", "scan_share", "scan_speeds", "memory_mb"});
  Interactive parsed{mix.count("streams", 0, 1000, 0), mix.count("most_streams", 1, 1000, 31),
                     mix.number("write_read_ratio", {0, 1000}, 1),
                     mix.number("scan_share", {0, 1}, 0)};
  const Json speeds = mix.json.value("scan_speeds", Json::array({8}));
  if (!speeds.is_array() || speeds.empty()) reject("\"scan_speeds\"{} must list some", mix.where);
  for (const Json& speed : speeds)
    parsed.scan_speeds.push_back(
        static_cast<int>(number_in(speed, {2, 1024, true}, "scan_speeds", mix.where)));
  parsed.memory_bytes = static_cast<uint64_t>(mix.number("memory_mb", {0, 1e5}, 0) * kMiB);
  if (scenario.titles.gop.empty() || !scenario.cluster.deliveries || !scenario.workloads.empty())
    reject(
        R"("interactive" takes the place of "workload", and needs deliveries and a "gop" in titles)");
  return parsed;
}

Sessions parse_sessions(const Section& workload) {
  const double shortest_s = workload.number("shortest_s", {2, 86'400}, 300);
  return {workload.count("users", 0, 1e6), workload.number("rate_per_user_s", {0, 1}, 0.000333),
          from_seconds(shortest_s),
          from_seconds(
              workload.number("longest_s", {shortest_s, 86'400}, std::max(shortest_s, 7200.0)))};
}

PoissonWorkload parse_poisson(const Section& workload) {
  PoissonWorkload poisson{workload.number("rate_per_s", {0, 1e5}),
                          workload.number("theta", {0, 1}, 0)};
  poisson.from = workload.time("from_s", 0, 0);
  if (workload.json.contains("until_s"))
    poisson.until = workload.time("until_s", seconds(poisson.from));
  poisson.is_under_way = workload.flag("under_way");
  return poisson;
}

PoissonWorkload parse_daily(const Section& workload) {
  PoissonWorkload daily = parse_poisson(workload);
  daily.day = workload.time("day_s", 1, 86'400);
  const Json& curve = workload.at("curve");
  daily.curve.clear();
  for (const Json& point : curve)
    daily.curve.push_back(number_in(point, {0, 1e9}, "curve", workload.where));
  if (!curve.is_array() || curve.empty() || std::ranges::max(daily.curve) == 0)
    reject("\"curve\"{} must list relative rates, not all 0", workload.where);
  return daily;
}

std::vector<Arrival> parse_trace_file(const Section& workload, TitleSet& titles,
                                      const ReadFile& read_file) {
  const std::string file = text_of(workload.json, "file", workload.where);
  if (file.empty()) reject("\"file\"{} must name a CSV file", workload.where);
  if (!titles.labels.empty())
    reject("there can be only one trace, and a second is{}", workload.where);
  Result<RequestLog> trace = parse_request_log(read_file(file));
  if (!trace) reject("{}: {}", file, trace.error().reason);
  const auto named = static_cast<uint32_t>(trace->titles.size());
  if (titles.count == 0) titles.count = named;
  if (named > std::min<double>(titles.count, kMaxTitles)) {
    reject("{} names {} titles, but \"count\" in titles allows {}", file, named,
           std::min<double>(titles.count, kMaxTitles));
  }
  titles.labels = std::move(trace->titles);
  return std::move(trace->arrivals);
}

Habits parse_habits(const Section& workload) {
  const bool pauses = workload.json.contains("pause_every_s") || workload.json.contains("pause_s");
  return {pauses ? workload.time("pause_every_s", 0.1) : 0us,
          pauses ? workload.time("pause_s", 0.001) : 0us,
          workload.json.contains("seek_every_s") ? workload.time("seek_every_s", 0.1) : 0us};
}

Workload parse_workload(const Section& workload, TitleSet& titles, const ReadFile& read_file) {
  enum Kind { kPoisson, kDaily, kFlashCrowd, kTrace, kSessions };
  const auto allow = [&](Names keys) {
    keys.insert(keys.end(), {"kind", "pause_every_s", "pause_s", "seek_every_s"});
    workload.allow(keys);
  };
  // Every kind's keys first, so that a misspelt "kind" is called that, and not missing.
  allow({"watch_s", "rate_per_s", "theta", "from_s", "until_s", "curve", "day_s", "at_s", "over_s",
         "viewers", "title", "file", "users", "rate_per_user_s", "shortest_s", "longest_s",
         "under_way"});
  Workload parsed{.habits = parse_habits(workload)};
  if (workload.json.contains("watch_s")) parsed.watch = workload.time("watch_s", 0.001);
  switch (static_cast<Kind>(
      workload.choice("kind", {"poisson", "daily", "flash_crowd", "trace", "sessions"}))) {
    case kPoisson:
      allow({"watch_s", "rate_per_s", "theta", "from_s", "until_s", "under_way"});
      parsed.arrivals = parse_poisson(workload);
      break;
    case kDaily:
      allow({"watch_s", "rate_per_s", "theta", "from_s", "until_s", "under_way", "curve", "day_s"});
      parsed.arrivals = parse_daily(workload);
      break;
    case kFlashCrowd:
      allow({"watch_s", "at_s", "over_s", "viewers", "title", "theta"});
      if (workload.json.contains("theta") && workload.json.contains("title"))
        reject("a crowd takes \"title\" or \"theta\", not both{}", workload.where);
      parsed.arrivals = FlashCrowd{
          workload.time("at_s", 0), workload.time("over_s", 0),
          workload.count("viewers", 0, kMaxArrivals), workload.count("title", 1, kMaxTitles, 1) - 1,
          workload.json.contains("theta") ? std::optional(workload.number("theta", {0, 1}))
                                          : std::nullopt};
      break;
    case kSessions:
      allow({"users", "rate_per_user_s", "shortest_s", "longest_s"});
      parsed.arrivals = parse_sessions(workload);
      break;
    case kTrace:
      allow({"watch_s", "file"});
      parsed.arrivals = parse_trace_file(workload, titles, read_file);
      break;
  }
  return parsed;
}

// Absent if it is a fault of the cluster.
std::optional<ViewerFault> parse_viewer_fault(const Section& step, const Scenario& scenario) {
  using enum Reception::End;
  const Json kind = step.json.is_object() ? step.json.value("kind", Json()) : Json();
  if (!kind.is_string()) return std::nullopt;
  Names kinds = fault_kind_names();
  kinds.insert(kinds.end(), ViewerFault::kKinds.begin(), ViewerFault::kKinds.end());
  if (step.choice("kind", kinds) < fault_kind_names().size()) return std::nullopt;
  ViewerFault fault;
  fault.reception.end = static_cast<Reception::End>(
      step.choice("kind", {ViewerFault::kKinds.begin(), ViewerFault::kKinds.end()}));
  Names keys{"kind", "at_s", "viewers", "share"};
  if (fault.reception.end != kVanish) keys.emplace_back("for_s");
  if (fault.reception.end == kWhole) keys.emplace_back("mb_per_s");
  step.allow(keys);
  if (!scenario.cluster.deliveries) reject("{}{} needs \"deliveries\"", shown(kind), step.where);
  fault.at = from_seconds(step.number("at_s", {0, seconds(scenario.length())}));
  fault.lasts = step.time("for_s", 0.001, seconds(scenario.length()));
  if (fault.reception.end == kWhole)
    fault.reception.bytes_per_second = step.number("mb_per_s", {0.001, 1e6}) * kMiB;
  fault.share = step.number("share", {0, 1}, 1);
  if (!step.json.contains("viewers")) return fault;
  if (!step.json["viewers"].is_array() || step.json["viewers"].empty() ||
      step.json.contains("share"))
    reject(R"("viewers"{} must list ids from viewers.csv, and takes the place of "share")",
           step.where);
  for (const Json& id : step.json["viewers"])
    fault.viewers.push_back(
        static_cast<size_t>(number_in(id, {1, kMaxArrivals, true}, "viewers", step.where)));
  return fault;
}

// A trace says by itself how long a run must be: until its last viewer can have seen all.
std::optional<double> length_of_trace(const Scenario& scenario) {
  for (const Workload& workload : scenario.workloads) {
    if (const auto* trace = std::get_if<std::vector<Arrival>>(&workload.arrivals)) {
      const Duration end = trace->back().at + scenario.titles.duration - scenario.warm_up;
      return std::max(1.0, seconds(end) + scenario.cluster.max_wait_s);
    }
  }
  return std::nullopt;
}

void check_workload(const Workload& workload, const Scenario& scenario) {
  const auto leaves = [](const auto& viewers) { return viewers.watch != Duration::max(); };
  const auto* trace = std::get_if<std::vector<Arrival>>(&workload.arrivals);
  if (!scenario.cluster.deliveries &&
      (leaves(workload) || (trace && std::ranges::any_of(*trace, leaves)))) {
    reject("viewers cannot leave early (\"watch_s\") while \"deliveries\" is false");
  }
  if (!scenario.cluster.deliveries && workload.habits != Habits())
    reject(
        R"(viewers cannot pause or seek ("pause_every_s", "seek_every_s") while "deliveries" is false)");
  const auto* crowd = std::get_if<FlashCrowd>(&workload.arrivals);
  if (crowd && crowd->title >= scenario.titles.count)
    reject("the crowd wants title {}, but there are {}", crowd->title + 1, scenario.titles.count);
  if (crowd && crowd->at >= scenario.length()) {
    reject("the crowd comes at {} s, but the run ends at {} s", seconds(crowd->at),
           seconds(scenario.length()));
  }
}

void check_size(const Scenario& scenario) {
  const TitleSet& titles = scenario.titles;
  if (titles.count == 0) reject("\"count\" in titles is missing");
  if (scenario.files.rate_per_s * seconds(scenario.length()) > kMaxArrivals)
    reject("a run takes {:.0f} requests for files; shorten it", kMaxArrivals);
  const Duration longest = titles.duration + titles.duration_spread;
  const double viewers = expected_viewers(scenario.workloads, scenario.length(), longest);
  if (viewers > kMaxArrivals) {
    reject("the workload brings up to {:.0f} viewers, and a run takes {:.0f}; shorten it", viewers,
           kMaxArrivals);
  }
  if (!scenario.cluster.deliveries && !titles.ladder.empty())
    reject(R"("ladder" in titles needs "deliveries")");
  if (!scenario.cluster.deliveries) return;
  double bytes = 0;
  for (uint32_t title = 0; title < titles.count; ++title)
    bytes += titles.bytes_in(title, titles.duration_of(title));
  for (const double originals = bytes; const uint32_t height : titles.ladder)
    bytes += originals * std::pow(1.0 * height / SyntheticTitle::kFullHeight, 2);
  if (scenario.interactive) bytes += titles.bytes_in(0, scenario.length());
  if (bytes > kMaxStoredBytes) {
    reject(
        "the titles come to {:.1f} GB, and the lab holds at most {:.0f} GB; use fewer or shorter "
        "ones, or --set deliveries=false",
        bytes / 1e9, kMaxStoredBytes / 1e9);
  }
  if (std::ranges::max(titles.bit_rates) / 8 * seconds(titles.segment) > kMaxSegmentBytes)
    reject("a segment may hold {:.0f} MB; lower \"segment_s\" in titles", kMaxSegmentBytes / 1e6);
}

}  // namespace

Names run_keys() {
  return {"cluster", "nodes",  "sites",  "links",    "titles",     "workload", "interactive",
          "files",   "player", "faults", "warmup_s", "duration_s", "expect"};
}

Scenario parse_scenario(const Json& json, const ReadFile& read_file) {
  const Section top{json};
  top.allow(run_keys());
  Scenario scenario{parse_cluster(json, read_file), parse_titles(top.part("titles"))};
  for (const Section& workload : top.items("workload"))
    scenario.workloads.push_back(parse_workload(workload, scenario.titles, read_file));
  if (json.contains("interactive"))
    scenario.interactive = parse_interactive(top.part("interactive"), scenario);
  if (scenario.workloads.empty() && !scenario.interactive) reject("\"workload\" is missing");

  scenario.files = parse_files(top.part("files"));
  const Section player = top.part("player");
  player.allow({"buffer_s", "direct"});
  scenario.is_direct = player.flag("direct");
  scenario.cluster.direct |= scenario.is_direct;
  if (const std::string_view why = scenario.cluster.why_not_direct();
      scenario.is_direct && !why.empty())
    reject("\"direct\" viewers cannot play here: {}", why);
  scenario.buffer = from_seconds(player.number("buffer_s", {0.1, 3600}, 10));
  scenario.warm_up = top.time("warmup_s", 0, 0);
  scenario.measured = top.time("duration_s", 1, length_of_trace(scenario));
  if (seconds(scenario.measured) > kYearSeconds)
    reject("the trace spans more than a year; give \"duration_s\"");
  for (const Section& step : top.items("faults")) {
    if (const std::optional<ViewerFault> fault = parse_viewer_fault(step, scenario)) {
      scenario.viewer_faults.push_back(*fault);
      continue;
    }
    const Fault fault = parse_fault(step.json, scenario.cluster, step.where, {"at_s"});
    const double at_s = step.number("at_s", {0, seconds(scenario.length())});
    scenario.faults.push_back({from_seconds(at_s), fault});
  }

  check_size(scenario);
  for (const Workload& workload : scenario.workloads) check_workload(workload, scenario);
  return scenario;
}

}  // namespace nadcast
