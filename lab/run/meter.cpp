#include "lab/run/meter.hpp"

#include <nlohmann/json.hpp>
#include <set>

namespace nadcast {
namespace {

using Json = nlohmann::json;

constexpr Duration kReadLimit = 2s;

constexpr std::array<std::string_view, 11> kNotControl{
    "shard",   "getStatus",   "status",    "getOverhead", "overhead", "getTraffic",
    "traffic", "injectFault", "getEvents", "events",      "readTrace"};
constexpr std::array kDiskCounters{
    "device_bytes_read", "cache_bytes_served", "late_reads", "late_writes",
    "degraded_reads",    "repaired_shards",    "busy_s",     "streams_s"};

template <class Map>
void add_each(Map& sums, const Map& more) {
  for (const auto& [key, value] : more) sums[key] += value;
}

}  // namespace

double Counts::operator[](const std::string& total) const {
  const auto found = totals.find(total);
  return found == totals.end() ? 0 : found->second;
}

Traffic Counts::control() const {
  Traffic sum;
  for (const auto& [type, traffic] : by_type) sum += traffic;
  return sum;
}

Counts& Counts::operator+=(const Counts& more) {
  add_each(totals, more.totals);
  add_each(by_type, more.by_type);
  add_each(by_role, more.by_role);
  of_manager += more.of_manager;
  add_each(busy_s_by_disk, more.busy_s_by_disk);
  add_each(cpu_s_by_role, more.cpu_s_by_role);
  add_each(admissions_by_latency_us, more.admissions_by_latency_us);
  add_each(stripes_by_lateness_ms, more.stripes_by_lateness_ms);
  return *this;
}

void Meter::Source::note_any_restart(uint64_t new_incarnation, double progress) {
  // A process that is down, or not heard from yet, reads as zeros.
  if (progress == 0) return;
  if (new_incarnation != incarnation || progress < last["progress"]) last.clear();
  incarnation = new_incarnation;
  last["progress"] = progress;
}

double Meter::Source::gain(const std::string& key, double value) {
  double& before = last[key];
  return value > before ? value - std::exchange(before, value) : 0;
}

std::optional<Counts> Meter::read(ClusterClient& cluster) {
  const ClusterClient::Reply overhead = cluster.fetch({"GET", "/api/overhead"}, {}, kReadLimit);
  if (!overhead.ok()) return std::nullopt;
  const ClusterClient::Reply status =
      cluster.fetch({"GET", "/api/status?streams=false"}, {}, kReadLimit);
  if (!status.ok()) return std::nullopt;
  return take(overhead.body, status.body);
}

Counts Meter::take(std::string_view overhead_json, std::string_view status_json) {
  const Json overhead = Json::parse(overhead_json);
  const Json status = Json::parse(status_json);
  Counts counts;

  for (const Json& cluster : overhead.at("clusters")) {
    Source& admission = sources_["cluster " + cluster.at("name").get<std::string>()];
    admission.note_any_restart(cluster.at("epoch"), cluster.at("epoch"));

    for (const auto& [key, value] : cluster.items()) {
      if (value.is_number() && key != "epoch") counts.totals[key] += admission.gain(key, value);
    }
    for (const Json& bucket : cluster.at("admission_latency_us"))
      counts.admissions_by_latency_us[bucket.at(0)] +=
          admission.gain(bucket[0].dump(), bucket.at(1));
  }
  // Rounds pass in all clusters at once, so they are averaged and not summed.
  counts.totals["rounds"] /= static_cast<double>(overhead["clusters"].size());

  std::set<std::string> nodes;
  for (const Json& actor : overhead.at("actors")) {
    const std::string role = actor.at("role");
    Source& source = sources_["actor " + actor.at("name").get<std::string>()];
    double messages = 0;
    for (const Json& sent : actor.at("sent")) messages += sent.at("messages").get<double>();
    source.note_any_restart(actor.at("pid"), messages);

    counts.totals["video_bytes"] += source.gain("video", actor.at("video_bytes"));
    // A node's actors share one process. Its id does not name it, as each container has the same.
    if (const std::string node = actor.at("node"); nodes.insert(node).second) {
      Source& process = sources_["node " + node];
      process.note_any_restart(actor["pid"], actor.at("cpu_s"));
      counts.cpu_s_by_role[role] += process.gain("cpu", actor["cpu_s"]);
    }
    for (const Json& bucket : actor.value("stripe_lateness_ms", Json::array()))
      counts.stripes_by_lateness_ms[bucket.at(0)] += source.gain(bucket[0].dump(), bucket.at(1));
    for (const auto& [type, sent] : actor["sent"].items()) {
      const Traffic traffic{source.gain(type, sent["messages"]),
                            source.gain(type + " bytes", sent.at("bytes"))};
      if (traffic.messages == 0 || std::ranges::count(kNotControl, type) > 0) continue;
      counts.by_type[type] += traffic;
      counts.by_role[role] += traffic;
      if (actor.contains("received")) counts.of_manager += traffic;
    }
    const Json received = actor.value("received", Json::object());
    for (const auto& [type, count] : received.items()) {
      if (std::ranges::count(kNotControl, type) > 0) continue;
      counts.of_manager += {source.gain("received " + type, count.at("messages")),
                            source.gain("received bytes " + type, count.at("bytes"))};
    }
  }

  for (const Json& disk : status.at("disks")) {
    Source& source = sources_["disk " + disk.at("name").get<std::string>()];
    source.note_any_restart(0,
                            disk.at("device_bytes_read").get<double>() + disk.value("busy_s", 0.0));
    for (const char* key : kDiskCounters)
      counts.totals[key] += source.gain(key, disk.value(key, 0.0));
    counts.busy_s_by_disk[disk.at("name")] =
        source.gain("its own busy_s", disk.value("busy_s", 0.0));
  }
  for (const char* key : {"shown_bytes", "read_bytes"})
    counts.totals[key] =
        sources_["scans"].gain(key, status.value(Json::json_pointer("/scans") / key, 0.0));
  return counts;
}

}  // namespace nadcast
