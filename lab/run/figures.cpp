#include "lab/run/figures.hpp"

#include "lab/recovery/recovery.hpp"
#include "lab/run/drift.hpp"
#include "lab/run/estimator.hpp"
#include "lab/run/stream_search.hpp"

namespace nadcast {
namespace {

// Divides by the rounds that the cluster counted, since its totals grow a whole round at a time.
std::optional<double> time_average(const Span& span, const char* total, Duration round) {
  return ratio(span.counts[total], span.counts["rounds"] * seconds(round));
}

std::optional<double> longest_wait_s(const std::deque<Visit>& visits) {
  std::optional<double> longest;
  for (const Visit& visit : visits) {
    if (visit.outcome == Visit::Outcome::kServed)
      longest = std::max(longest.value_or(0), seconds(visit.wait));
  }
  return longest;
}

Json traffic_json(const Traffic& traffic, double per = 1) {
  return {{"messages", figure(ratio(traffic.messages, per))},
          {"bytes", figure(ratio(traffic.bytes, per))}};
}

Json traffic_json(const std::map<std::string, Traffic>& parts) {
  Json json = Json::object();
  for (const auto& [name, traffic] : parts) json[name] = traffic_json(traffic);
  return json;
}

Traffic admission_traffic(const Counts& counts) {
  Traffic sum;
  for (const char* type :
       {"reserve", "verdict", "settle", "news", "requestStream", "streamAdmitted", "streamRefused",
        "jumpStream", "endStream", "streamLost"}) {
    if (counts.by_type.contains(type)) sum += counts.by_type.at(type);
  }
  return sum;
}

Json overhead_json(const Counts& counts) {
  const auto latency_ms = [&](double share) {
    const std::optional<double> us = percentile(counts.admissions_by_latency_us, share);
    return us ? figure(*us / 1000) : Json();
  };
  Json json = traffic_json(counts.control());
  json.update(
      Json{{"rounds", figure(counts["rounds"])},
           {"transactions", figure(counts["transactions"])},
           {"denials", figure(counts["denials"])},
           {"admission_latency_ms", {{"median", latency_ms(0.5)}, {"p99", latency_ms(0.99)}}},
           {"per_admission", traffic_json(admission_traffic(counts), counts["admissions"])},
           {"per_victimization",
            traffic_json({counts["victimization_messages"], counts["victimization_bytes"]},
                         counts["victimizations"])},
           {"per_round", traffic_json(counts.control(), counts["rounds"])},
           {"manager_per_round", traffic_json(counts.of_manager, counts["rounds"])},
           {"admissions_per_round", figure(ratio(counts["admissions"], counts["rounds"]))},
           {"by_type", traffic_json(counts.by_type)},
           {"by_role", traffic_json(counts.by_role)}});
  if (std::ranges::any_of(counts.cpu_s_by_role, [](const auto& role) { return role.second > 0; })) {
    double in_all = 0;
    for (const auto& [role, cpu_s] : counts.cpu_s_by_role) {
      json["cpu_s"][role] = figure(cpu_s);
      in_all += cpu_s;
    }
    json["cpu_s_per_gb"] = figure(ratio(in_all, counts["video_bytes"] / 1e9));
  }
  return json;
}

void add_overhead_intervals(Estimator& estimator, const char* video_total) {
  const auto add = [&](const char* path, const auto& amount, const char* per) {
    estimator.add(path,
                  [&](const Span& span) { return ratio(amount(span.counts), span.counts[per]); });
  };
  add("/control_share", [](const Counts& counts) { return counts.control().bytes; }, video_total);
  add(
      "/overhead/per_round/messages",
      [](const Counts& counts) { return counts.control().messages; }, "rounds");
  add(
      "/overhead/manager_per_round/messages",
      [](const Counts& counts) { return counts.of_manager.messages; }, "rounds");
  add(
      "/overhead/per_admission/messages",
      [](const Counts& counts) { return admission_traffic(counts).messages; }, "admissions");
}

// Of the viewers who had a ladder, weighted by playing time.
void add_quality(Json& json, const std::deque<Visit>& visits, Duration from) {
  std::map<uint32_t, double, std::greater<>> seconds_by_height;
  double all_seconds = 0;
  size_t switches = 0;
  for (const Visit& visit : visits) {
    if (visit.answered() < from) continue;
    switches += visit.switches;
    for (const auto& [height, fetched] : visit.fetched_by_height) {
      seconds_by_height[height] += seconds(fetched);
      all_seconds += seconds(fetched);
    }
  }
  if (all_seconds == 0) return;
  double mean_height = 0;
  Json shares;
  for (const auto& [height, time] : seconds_by_height) {
    mean_height += height * time / all_seconds;
    shares[fmt::format("{}p", height)] = figure(time / all_seconds);
  }
  json["quality"] = {
      {"mean_height", figure(mean_height)}, {"shares", shares}, {"switches", switches}};
}

}  // namespace

Json figure(std::optional<double> value) {
  if (!value) return {};
  if (*value == std::floor(*value) && std::abs(*value) < 0x1p63) return std::llround(*value);
  return std::stod(fmt::format("{:.6g}", *value));
}

Json playback_figures(const std::deque<Visit>& visits, Duration from) {
  std::vector<double> start_ups;
  Visit all;
  size_t stalls = 0;
  size_t stalled_viewers = 0;
  for (const Visit& visit : visits) {
    if (visit.start_up && visit.answered() >= from) start_ups.push_back(seconds(*visit.start_up));
    stalls += visit.stalls.size();
    stalled_viewers += visit.stalls.empty() ? 0 : 1;
    all.stalled += visit.stalled;
    all.bytes += visit.bytes;
    all.wrong_bytes += visit.wrong_bytes;
    all.wrong_segments += visit.wrong_segments;
    all.failed_requests += visit.failed_requests;
  }
  Json json{{"start_up_s",
             {{"median", figure(percentile(start_ups, 0.5))},
              {"p99", figure(percentile(start_ups, 0.99))},
              {"max", figure(percentile(start_ups, 1))}}},
            {"stalls", stalls},
            {"stalled_viewers", stalled_viewers},
            {"stalled_s", figure(seconds(all.stalled))},
            {"played_bytes", all.bytes},
            {"wrong_bytes", all.wrong_bytes},
            {"wrong_segments", all.wrong_segments},
            {"failed_requests", all.failed_requests}};
  add_quality(json, visits, from);
  return json;
}

Json run_figures(const Scenario& scenario, const Observations& seen) {
  Json json{{"warmup_s", figure(seconds(scenario.warm_up))},
            {"duration_s", figure(seconds(scenario.measured))}};
  Estimator estimator(json, seen);
  const Span& whole = estimator.whole;
  const Counts& counts = whole.counts;
  const char* video_total = scenario.cluster.deliveries ? "video_bytes" : "stream_bytes";
  const double video_bytes = counts[video_total];

  estimator.add("/concurrent_viewers",
                [](const Span& span) { return span.viewers.concurrent_viewers(); });
  estimator.add("/mean_wait_s", [](const Span& span) { return span.viewers.mean_wait_s(); });
  estimator.add("/defection", [](const Span& span) { return span.viewers.defection(); });
  estimator.add("/cached_streams", [&](const Span& span) {
    return time_average(span, "cached_stream_seconds", seen.round);
  });
  estimator.add("/utilization", [](const Span& span) {
    return ratio(span.counts["booked_disk_seconds"], span.counts["disk_seconds"]);
  });
  json.update(Json{
      {"interval_95", nullptr},  // Holds its place among the keys until all intervals are known.
      {"arrivals", figure(whole.viewers.arrivals)},
      {"served", figure(whole.viewers.served)},
      {"defected", figure(whole.viewers.defected)},
      {"failed", figure(whole.viewers.failed)},
      {"longest_wait_s", figure(longest_wait_s(seen.visits))},
      {"streams", figure(time_average(whole, "stream_seconds", seen.round))},
      {"catchup_streams", figure(time_average(whole, "catchup_stream_seconds", seen.round))},
      {"viewers_per_stream", figure(ratio(counts["viewer_seconds"], counts["stream_seconds"]))}});
  for (const char* total : {"admissions", "cached_admissions", "victimizations"})
    json[total] = figure(counts[total]);
  json.update(playback_figures(seen.visits, scenario.warm_up));
  for (const char* total :
       {"cache_bytes_served", "device_bytes_read", "late_reads", "degraded_reads"})
    json[total] = figure(counts[total]);
  json["video_bytes"] = figure(std::round(video_bytes));
  json["control_share"] = figure(ratio(counts.control().bytes, video_bytes));
  json["link_conflicts"] = seen.link_conflicts ? Json(*seen.link_conflicts) : Json();
  add_mixed_figures(json, estimator, scenario, seen.files);
  add_interactive_figures(json, seen);
  json["overhead"] = overhead_json(counts);
  add_overhead_intervals(estimator, video_total);
  json["interval_95"] = estimator.intervals;
  if (!scenario.faults.empty()) json["faults"] = fault_figures(scenario, seen);
  if (!seen.faults_not_struck.empty()) json["faults_not_struck"] = seen.faults_not_struck;
  json["drift"] = Json::array();
  for (const Drift& drift : find_drift(seen.visits, scenario.warm_up, scenario.length()))
    json["drift"].push_back({{"figure", drift.figure}, {"message", drift.message}});
  json["missed_readings"] = seen.missed_readings;
  if (!seen.first_problem.empty()) json["first_problem"] = seen.first_problem;
  return json;
}

Json timeline(const Observations& seen) {
  Json rows = Json::array();
  for (const auto* steps : {&seen.warm_up, &seen.measured}) {
    for (const Observations::Step& step : *steps) {
      const Span span(seen, {&step, 1});
      rows.push_back(
          {{"from_s", figure(seconds(step.from))},
           {"until_s", figure(seconds(step.until))},
           {"measured", steps == &seen.measured ? 1 : 0},
           {"viewers", figure(span.viewers.concurrent_viewers())},
           {"waiting", figure(span.viewers.waiting_s / seconds(span.viewers.span))},
           {"streams", figure(time_average(span, "stream_seconds", seen.round))},
           {"cached_streams", figure(time_average(span, "cached_stream_seconds", seen.round))},
           {"arrivals", figure(span.viewers.arrivals)},
           {"defected", figure(span.viewers.defected)},
           {"victimizations", figure(span.counts["victimizations"])},
           {"stalls", figure(span.viewers.stalls)},
           {"control_messages", figure(span.counts.control().messages)},
           {"control_bytes", figure(span.counts.control().bytes)},
           {"degraded_reads", figure(span.counts["degraded_reads"])},
           {"repaired_shards", figure(span.counts["repaired_shards"])}});
    }
  }
  return rows;
}

}  // namespace nadcast
