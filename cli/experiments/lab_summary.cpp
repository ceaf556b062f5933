#include "cli/experiments/lab_summary.hpp"

#include "cli/terminal.hpp"
#include "lab/report/summary.hpp"

namespace nadcast {
namespace {

std::string plain(const Json& value) {
  if (value.is_null()) return "-";
  if (value.is_string()) return value;
  if (!value.is_number_float()) return shown(value);
  return rounded(value);
}

std::string percent(const Json& share) {
  return share.is_null() ? "-" : fmt::format("{:.3g}%", 100 * share.get<double>());
}

std::string bytes(const Json& count) {
  return format_bytes(std::llround(count.get<double>()));
}

std::string traffic(const Json& json) {
  if (json["messages"].is_null()) return "-";
  return fmt::format("{} messages, {}", plain(json["messages"]), bytes(json["bytes"]));
}

void add_playback(Table& rows, const Json& figures) {
  const Json& start_up = figures["start_up_s"];
  if (!start_up["median"].is_null()) {
    rows.push_back({"Start-up", fmt::format("median {} s, 99th percentile {} s, longest {} s",
                                            plain(start_up["median"]), plain(start_up["p99"]),
                                            plain(start_up["max"]))});
    rows.push_back(
        {"Stalls", fmt::format("{}, of {} viewers, for {} s in all", plain(figures["stalls"]),
                               plain(figures["stalled_viewers"]), plain(figures["stalled_s"]))});
    rows.push_back(
        {"Played",
         fmt::format("{}; {} wrong segments, {} failed requests", bytes(figures["played_bytes"]),
                     plain(figures["wrong_segments"]), plain(figures["failed_requests"]))});
  }
  if (figures.contains("quality")) {
    const Json& quality = figures["quality"];
    std::string shares;
    for (const auto& [height, share] : quality["shares"].items())
      shares += fmt::format("{} {}, ", percent(share), height);
    rows.push_back({"Quality", fmt::format("{}{} switches", shares, plain(quality["switches"]))});
  }
  if (figures.contains("first_problem"))
    rows.push_back({"First problem", figures["first_problem"]});
}

void print_viewers(const Json& run) {
  const auto with_interval = [&](const char* key, auto format, std::string_view unit = "") {
    const Json& width = run["interval_95"][key];
    if (run[key].is_null()) return format(run[key]);
    const auto interval = Interval95::of(
        key, run[key], width.is_null() ? std::nullopt : std::optional(width.get<double>()));
    return interval.text(format).append(unit);
  };
  Table rows{
      {"Concurrent viewers", with_interval("concurrent_viewers", plain)},
      {"Mean wait", with_interval("mean_wait_s", plain, " s")},
      {"Defection", with_interval("defection", percent)},
      {"Requests", fmt::format("{} served, {} defected, {} failed", plain(run["served"]),
                               plain(run["defected"]), plain(run["failed"]))},
      {"Streams", fmt::format("{}, with {} viewers each", plain(run["streams"]),
                              plain(run["viewers_per_stream"]))},
      {"Utilization", with_interval("utilization", percent)},
      {"Cached streams", with_interval("cached_streams", plain)},
      {"Admissions", fmt::format("{}; {} cached, {} victimizations", plain(run["admissions"]),
                                 plain(run["cached_admissions"]), plain(run["victimizations"]))}};
  add_playback(rows, run);
  if (run["played_bytes"] > 0) {
    rows.push_back(
        {"Read", fmt::format("{} from devices, {} from disks' caches; {} reads late",
                             bytes(run["device_bytes_read"]), bytes(run["cache_bytes_served"]),
                             plain(run["late_reads"]))});
  }
  if (run["played_bytes"] > 0 || run.contains("ordered_stripes"))
    rows.push_back({"Disks busy", with_interval("disk_utilization", percent)});
  if (!run["anticipation_s"].is_null())
    rows.push_back({"Least anticipation", with_interval("anticipation_s", plain, " s")});
  if (run.contains("file_response_cdf")) {
    rows.push_back(
        {"File response",
         fmt::format("{}; {} requests, {} failed", with_interval("file_response_s", plain, " s"),
                     plain(run["file_requests"]), plain(run["failed_files"]))});
  }
  if (run.contains("interactive")) {
    const Json& mix = run["interactive"];
    rows.push_back(
        {"Interactive",
         fmt::format("{} streams, of which {} record and {} scan, in rounds of {} s; {} hiccups",
                     plain(mix["streams"]), plain(mix["recordings"]), plain(mix["scans"]),
                     plain(mix["round_s"]), plain(mix["hiccups"]))});
    rows.push_back({"I/O resolution", percent(mix["io_resolution"])});
  }
  if (run.contains("copy")) {
    rows.push_back({"Bulk copy", fmt::format("{} of the slack, in {} passes",
                                             percent(run["copy"]["slack_share"]),
                                             plain(run["copy"]["passes"]))});
  }
  if (!run["link_conflicts"].is_null())
    rows.push_back({"Link conflicts", plain(run["link_conflicts"])});
  if (run["missed_readings"] > 0)
    rows.push_back(
        {"Missed readings", plain(run["missed_readings"]) + ", of the cluster's counters"});
  print_table(rows);
}

void print_overhead(const Json& run) {
  const Json& overhead = run["overhead"];
  const Json& latency = overhead["admission_latency_ms"];
  print_table({{"Control traffic", fmt::format("{}: {} of the video bytes", traffic(overhead),
                                               percent(run["control_share"]))},
               {"Per admission", traffic(overhead["per_admission"])},
               {"Per victimization", traffic(overhead["per_victimization"])},
               {"Per round", traffic(overhead["per_round"])},
               {"Admission latency", fmt::format("median {} ms, 99th percentile {} ms",
                                                 plain(latency["median"]), plain(latency["p99"]))},
               {"Denials", plain(overhead["denials"])}});

  Table types{{"TYPE", "MESSAGES", "BYTES"}};
  for (const auto& [type, sent] : overhead["by_type"].items())
    types.push_back({type, plain(sent["messages"]), bytes(sent["bytes"])});
  Table roles{{"SENDER", "MESSAGES", "BYTES"}};
  if (overhead.contains("cpu_s")) roles.front().emplace_back("CPU");
  for (const auto& [role, sent] : overhead["by_role"].items()) {
    roles.push_back({role, plain(sent["messages"]), bytes(sent["bytes"])});
    if (overhead.contains("cpu_s")) roles.back().push_back(plain(overhead["cpu_s"][role]) + " s");
  }
  for (const Table& table : {types, roles}) {
    fmt::print("\n");
    print_table(table);
  }
}

void print_faults(const Json& run) {
  if (!run.contains("faults") || run["faults"].empty()) return;
  const auto time = [](const Json& value) {
    return value.is_null() ? "-" : fmt::format("{:.1f} s", value.get<double>());
  };
  Table rows{{run.contains("label") ? "FAULT IN " + plain(run["label"]) : "FAULT", "AT",
              "DETECTED IN", "REPAIRED IN", "STALLS", "DEGRADED READS", "RECOVERY TRAFFIC"}};
  for (const Json& fault : run["faults"]) {
    rows.push_back({fault["fault"], time(fault["at_s"]), time(fault["detect_s"]),
                    time(fault["repair_s"]), plain(fault["stalls"]), plain(fault["degraded_reads"]),
                    traffic(fault["recovery_control"])});
  }
  fmt::print("\n");
  print_table(rows);
}

// With several seeds, each figure has its interval.
std::string comparison_cell(const Json& run, const std::string& key) {
  const Json width = run.value(key + ".interval_95", Json());
  return width.is_null() ? plain(run[key])
                         : Interval95::of(key, run[key], width.get<double>()).text(rounded);
}

void print_comparison(const Json& comparison) {
  constexpr std::string_view kPrefix = "overhead.";
  Table rows(1 + comparison.size());
  for (const auto& column : comparison.front().items()) {
    const std::string& key = column.key();
    if (key.ends_with(".interval_95")) continue;
    rows.front().push_back(key.starts_with(kPrefix) ? key.substr(kPrefix.size()) : key);
    for (size_t i = 0; i < comparison.size(); ++i)
      rows[i + 1].push_back(comparison_cell(comparison[i], key));
  }
  print_table(rows);
}

void print_summary(const Json& result, const std::vector<std::string>& compared) {
  Table rows{
      {"FIGURE", fmt::format("MEAN OF {} SEEDS, WITH ITS 95% INTERVAL", result["seeds"].size())}};
  for (const std::string& figure : compared) {
    const std::optional<Interval95> interval = interval_at(result["summary"], figure);
    rows.push_back({figure, interval ? interval->text(rounded) : "-"});
  }
  print_table(rows);
}

}  // namespace

void print_json(const Json& json) {
  fmt::print("{}\n", json.dump(2, ' ', false, Json::error_handler_t::replace));
}

void print_scenarios(const Json& scenarios) {
  Table rows{{"SCENARIO", "WHAT IT IS, AND WHAT --set TAKES"}};
  for (const Json& scenario : scenarios) {
    rows.push_back({scenario["name"], scenario["description"]});
    for (const auto& [name, parameter] : scenario["parameters"].items()) {
      rows.push_back({"", fmt::format("  {:<20} {}", name + '=' + plain(parameter["default"]),
                                      plain(parameter["about"]))});
    }
  }
  print_table(rows);
}

void print_result(const Json& result, const std::vector<std::string>& compared) {
  if (result.contains("summary")) return print_summary(result, compared);
  if (result.contains("comparison")) {
    print_comparison(result["comparison"]);
    if (result.contains("seeds")) return;
    for (const Json& run : result["runs"]) print_faults(run);
    return;
  }
  print_table(
      {{fmt::format("{}, {}, seed {}: {} measured after {} of warm-up; ± is a 95% interval",
                    plain(result["scenario"]), result["host"] == "sim" ? "simulated" : "live",
                    plain(result["seed"]), format_duration(result["duration_s"]),
                    format_duration(result["warmup_s"]))}});
  fmt::print("\n");
  print_viewers(result);
  print_faults(result);
  fmt::print("\n");
  print_overhead(result);
}

void print_load(const Json& figures) {
  Table rows{
      {"Viewers", fmt::format("{} at once, on average, of {}", plain(figures["concurrent_viewers"]),
                              plain(figures["viewers"]))},
      {"Requests", fmt::format("{} served, {} refused, {} failed, {} still waiting",
                               plain(figures["served"]), plain(figures["refused"]),
                               plain(figures["failed"]), plain(figures["waiting"]))}};
  add_playback(rows, figures);
  for (const Json& title : figures.value("unchecked_titles", Json::array()))
    rows.push_back({"Bytes not checked", title});
  print_table(rows);
}

}  // namespace nadcast
