#include "gateway/reports/overhead_json.hpp"

#include <set>

#include "http/json_output.hpp"

namespace nadcast {
namespace {

Json describe(capnp::List<wire::Traffic::Count>::Reader counts) {
  Json json = Json::object();
  for (const auto count : counts)
    json[count.getType().cStr()] = {{"messages", count.getMessages()}, {"bytes", count.getBytes()}};
  return json;
}

Json describe(wire::Traffic::Reader actor, const NodeConfig& node) {
  Json json{{"name", actor.getActor().cStr()},
            {"node", node.name},
            {"role", name_of(node.role)},
            {"pid", actor.getProcessId()},
            {"cpu_s", seconds(Duration(actor.getCpuUs()))},
            {"video_bytes", actor.getVideoBytes()},
            {"sent", describe(actor.getSent())}};
  if (actor.hasReceived()) json["received"] = describe(actor.getReceived());
  for (const auto bucket : actor.getLateness())
    json["stripe_lateness_ms"].push_back({bucket.getUpToMs(), bucket.getCount()});
  return json;
}

Json describe(const GatewaySettings& settings, const OverheadOfCluster& cluster) {
  const wire::Overhead::Reader overhead = cluster.overhead;
  const auto in_seconds = [&](auto rounds) {
    return seconds(settings.round()) * static_cast<double>(rounds);
  };
  size_t disks = 0;
  for (const NodeConfig& node : settings.map.all().nodes)
    disks += settings.map.all().cluster_of(node) == cluster.name ? node.disks.size() : 0;
  Json json{{"rounds", overhead.getRounds()},
            {"admissions", overhead.getAdmissions()},
            {"cached_admissions", overhead.getCachedAdmissions()},
            {"viewers_admitted", overhead.getViewersAdmitted()},
            {"victimizations", overhead.getVictimizations()},
            {"transactions", overhead.getTransactions()},
            {"denials", overhead.getDenials()},
            {"stream_seconds", in_seconds(overhead.getStreamRounds())},
            {"catchup_stream_seconds", in_seconds(overhead.getCatchupRounds())},
            {"cached_stream_seconds", in_seconds(overhead.getCachedRounds())},
            {"viewer_seconds", in_seconds(overhead.getViewerRounds())},
            {"disk_seconds", in_seconds(overhead.getRounds() * disks)},
            {"booked_disk_seconds", in_seconds(overhead.getBookedDiskRounds())},
            {"stream_bytes", overhead.getStreamBytes()},
            {"victimization_messages", overhead.getVictimizationMessages()},
            {"victimization_bytes", overhead.getVictimizationBytes()},
            {"admission_latency_us", Json::array()}};
  for (const auto bucket : overhead.getLatency())
    json["admission_latency_us"].push_back({bucket.getUpToUs(), bucket.getCount()});
  return json;
}

}  // namespace

std::string overhead_json(const GatewaySettings& settings,
                          std::span<const OverheadOfCluster> clusters) {
  std::map<std::string, const NodeConfig*> nodes;
  for (const NodeConfig& node : settings.map.all().nodes) {
    for (const std::string& actor : node.actors()) nodes[actor] = &node;
  }
  Json json;
  Json rows = Json::array();
  Json actors = Json::array();
  std::set<std::string> seen;  // Each cluster tells of the gateways.
  std::map<uint64_t, uint64_t> latency;
  uint64_t rounds = 0;
  for (const OverheadOfCluster& cluster : clusters) {
    const Json own = describe(settings, cluster);
    add_to(json, own);
    rows.emplace_back(Json{{"name", cluster.name}, {"epoch", cluster.overhead.getEpoch()}})
        .update(own);
    rounds = std::max(rounds, cluster.overhead.getRounds());
    for (const auto bucket : cluster.overhead.getLatency())
      latency[bucket.getUpToUs()] += bucket.getCount();
    for (const auto actor : cluster.overhead.getActors()) {
      const auto node = nodes.find(actor.getActor());
      if (node != nodes.end() && seen.insert(actor.getActor()).second)
        actors.push_back(describe(actor, *node->second));
    }
  }
  json["rounds"] = rounds;
  json["admission_latency_us"] = latency;
  json["clusters"] = std::move(rows);
  json["actors"] = std::move(actors);
  return text_of(json);
}

}  // namespace nadcast
