#include "lab/run/figures.hpp"

#include <span>

#include "lab/recovery/recovery.hpp"
#include "lab/run/drift.hpp"
#include "lab/run/mixed_figures.hpp"
#include "lab/run/stream_search.hpp"
#include "lab/run/tally.hpp"

namespace nadcast {
namespace {

// Steps that follow each other, taken together.
struct Span {
  Tally viewers;
  Counts counts;
  Duration round;

  Span(const Observations& seen, std::span<const Observations::Step> steps)
      : viewers(Tally::of(seen.visits, steps.front().from, steps.back().until)), round(seen.round) {
    for (const Observations::Step& step : steps) counts += step.counts;
  }

  double per_second(double amount) const { return amount / seconds(viewers.span); }

  // Over the rounds that the cluster counted, since its totals grow a whole round at a time.
  std::optional<double> time_average(const char* total) const {
    return ratio(counts[total], counts["rounds"] * seconds(round));
  }

  // Those that get a confidence interval.
  std::array<std::pair<const char*, std::optional<double>>, 5> headline() const {
    return {{{"concurrent_viewers", viewers.concurrent_viewers()},
             {"mean_wait_s", viewers.mean_wait_s()},
             {"defection", viewers.defection()},
             {"cached_streams", time_average("cached_stream_seconds")},
             {"utilization", ratio(counts["booked_disk_seconds"], counts["disk_seconds"])}}};
  }
};

Json intervals(const Observations& seen) {
  Json batch_means;
  for (size_t batch = 0; batch < kBatches; ++batch) {
    const Span span(seen, std::span(seen.measured).subspan(batch * kStepsPerBatch, kStepsPerBatch));
    for (const auto& [name, mean] : span.headline()) {
      if (batch == 0) batch_means[name] = Json::array();
      if (mean) batch_means[name].push_back(*mean);
    }
  }
  Json widths;
  for (const auto& [name, means] : batch_means.items())
    widths[name] = figure(half_width_95(means.get<std::vector<double>>()));
  return widths;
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
  for (const char* type : {"reserve", "verdict", "settle", "requestStream", "streamAdmitted",
                           "streamRefused", "jumpStream", "endStream", "streamLost"}) {
    if (counts.by_type.contains(type)) sum += counts.by_type.at(type);
  }
  return sum;
}

Json overhead_json(const Span& span) {
  const Counts& counts = span.counts;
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
           {"by_type", traffic_json(counts.by_type)},
           {"by_role", traffic_json(counts.by_role)}});
  if (std::ranges::any_of(counts.cpu_s_by_role, [](const auto& role) { return role.second > 0; })) {
    for (const auto& [role, cpu_s] : counts.cpu_s_by_role) json["cpu_s"][role] = figure(cpu_s);
  }
  return json;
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
    stalls += visit.stalls_began.size();
    stalled_viewers += visit.stalls_began.empty() ? 0 : 1;
    all.stalled += visit.stalled;
    all.bytes += visit.bytes;
    all.wrong_bytes += visit.wrong_bytes;
    all.wrong_segments += visit.wrong_segments;
    all.failed_requests += visit.failed_requests;
  }
  return {{"start_up_s",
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
}

Json run_figures(const Scenario& scenario, const Observations& seen) {
  const Span span(seen, seen.measured);
  const Counts& counts = span.counts;
  const double video_bytes = counts[scenario.cluster.deliveries ? "video_bytes" : "stream_bytes"];

  Json json{{"warmup_s", figure(seconds(scenario.warm_up))},
            {"duration_s", figure(seconds(scenario.measured))}};
  for (const auto& [name, value] : span.headline()) json[name] = figure(value);
  json.update(Json{
      {"interval_95", intervals(seen)},
      {"arrivals", figure(span.viewers.arrivals)},
      {"served", figure(span.viewers.served)},
      {"defected", figure(span.viewers.defected)},
      {"failed", figure(span.viewers.failed)},
      {"longest_wait_s", figure(longest_wait_s(seen.visits))},
      {"streams", figure(span.time_average("stream_seconds"))},
      {"catchup_streams", figure(span.time_average("catchup_stream_seconds"))},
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
  add_mixed_figures(json, scenario, seen);
  add_interactive_figures(json, seen);
  json["overhead"] = overhead_json(span);
  if (!scenario.faults.empty()) json["faults"] = fault_figures(scenario, seen);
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
      rows.push_back({{"from_s", figure(seconds(step.from))},
                      {"until_s", figure(seconds(step.until))},
                      {"measured", steps == &seen.measured ? 1 : 0},
                      {"viewers", figure(span.viewers.concurrent_viewers())},
                      {"waiting", figure(span.per_second(span.viewers.waiting_s))},
                      {"streams", figure(span.time_average("stream_seconds"))},
                      {"cached_streams", figure(span.time_average("cached_stream_seconds"))},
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
