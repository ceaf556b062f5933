#include "gateway/reports/status_json.hpp"

#include <fmt/format.h>

#include "http/json_output.hpp"
#include "http/play_path.hpp"
#include "striping/layout.hpp"

namespace nadcast {
namespace {

const char* state_of(bool up) {
  return up ? "up" : "down";
}

using Standing = wire::Status::Actor::Standing;

std::string_view name_of(Standing standing) {
  constexpr std::array<std::string_view, 5> kNames{"in", "joining", "out", "retiring", "retired"};
  const auto index = static_cast<size_t>(standing);
  return kNames.at(index < kNames.size() ? index : 0);
}

// A storage node is up while any of its disks is.
Json describe(const NodeConfig& node, const std::string& cluster, Actors& actors) {
  bool up = false;
  wire::Status::Actor::Reader actor;
  Standing standing = Standing::RETIRED;
  for (const std::string& name : node.actors()) {
    if (!up) actor = actors[name];
    up |= actors[name].getUp();
    standing = std::min(standing, actors[name].getStanding());
  }
  Json json{{"name", node.name},
            {"role", nadcast::name_of(node.role)},
            {"cluster", cluster},
            {"state", state_of(up)},
            {"pid", actor.getProcessId()},
            {"standing", name_of(standing)},
            {"version", actor.getVersion().cStr()},
            {"address", node.control.text()},
            {"domain", node.failure_domain()},
            {"has_other_file", actor.getHasOtherFile()}};
  if (actor.hasProblem()) json["problem"] = actor.getProblem().cStr();
  if (node.role == NodeRole::kFileManager) json["active"] = actor.getIsActive();
  if (node.role != NodeRole::kNetwork) return json;
  const wire::NetworkMemory::Reader memory = actor.getMemory();
  json.update(Json{{"load", actor.getLoad()},
                   {"memory_limit_bytes", memory.getLimitBytes()},
                   {"memory_booked_bytes", memory.getBookedBytes()},
                   {"memory_held_bytes", memory.getHeldBytes()},
                   {"waiting", memory.getWaiting()}});
  return json;
}

Json describe(const GatewaySettings& settings, const DiskConfig& disk, const std::string& node,
              wire::Status::Actor::Reader actor) {
  const wire::DiskReport::Reader report = actor.getDisk();
  return {{"name", disk.name},
          {"node", node},
          {"path", disk.path},
          {"state", state_of(actor.getUp())},
          {"slow", report.getSlow()},
          {"refuses_writes", report.getRefusesWrites()},
          {"index_damaged", report.getIndexDamaged()},
          {"retired", settings.map.all().is_retired(disk.name)},
          {"standing", name_of(actor.getStanding())},
          {"voter", actor.getIsVoter()},
          {"titles", actor.getTitles()},
          {"used_bytes", report.getUsedBytes()},
          {"capacity_bytes", report.getCapacityBytes()},
          {"free_bytes",
           report.getCapacityBytes() - std::min(report.getUsedBytes(), report.getCapacityBytes())},
          {"device_bytes_read", report.getDeviceBytesRead()},
          {"cache_bytes", report.getCacheBytes()},
          {"cache_bytes_served", report.getCacheBytesServed()},
          {"cache_misses", report.getCacheMisses()},
          {"guaranteed_reads", report.getGuaranteedReads()},
          {"best_effort_reads", report.getBestEffortReads()},
          {"late_reads", report.getLateReads()},
          {"late_writes", report.getLateWrites()},
          {"queued_guaranteed", report.getQueuedGuaranteed()},
          {"queued_best_effort", report.getQueuedBestEffort()},
          {"busy_s", seconds(Duration(report.getBusyUs()))},
          {"streams_s", seconds(Duration(report.getStreamsUs()))},
          {"damaged_reads", report.getDamagedReads()},
          {"degraded_reads", report.getDegradedReads()},
          {"streams", report.getStreams()},
          {"reservations", report.getReservations()},
          {"booked_us", report.getBookedUs()},
          {"cache_booked_bytes", report.getCacheBookedBytes()},
          {"bad_shards", report.getBadShards()},
          {"repaired_shards", report.getRepairedShards()},
          {"scrubbed_bytes", report.getScrubbedBytes()}};
}

Json describe(wire::Status::Risk::Reader risk) {
  Json json{{"title", risk.getTitle().cStr()},
            {"parity_shards", risk.getParityShards()},
            {"unreadable", risk.getUnreadable()},
            {"disks_down", list_of(risk.getDisksDown())},
            {"disks_damaged", list_of(risk.getDisksDamaged())}};
  if (risk.hasProblem()) json["problem"] = risk.getProblem().cStr();
  return json;
}

Json describe(wire::Status::Job::Reader job) {
  const bool has_disk = job.getDisk().size() > 0;
  Json json{{"title", job.getTitle().cStr()},
            {"kind", job.hasReplaces() ? "replace"
                     : has_disk        ? "repair"
                                       : "restripe"},
            {"node", job.getNode().cStr()},
            {"stripes_done", job.getStripesDone()},
            {"stripes", job.getStripes()}};
  if (has_disk) json["disk"] = job.getDisk().cStr();
  if (job.hasReplaces()) json["replaces"] = job.getReplaces().cStr();
  return json;
}

Json describe_healing(wire::Status::Reader status) {
  uint64_t bad_shards = 0;
  for (const auto actor : status.getActors()) bad_shards += actor.getDisk().getBadShards();
  Json json{{"bad_shards", bad_shards},
            {"titles_to_move", status.getTitlesToMove()},
            {"jobs", Json::array()}};
  for (const auto job : status.getJobs()) json["jobs"].push_back(describe(job));
  if (status.hasMoveProblem()) json["problem"] = status.getMoveProblem().cStr();
  return json;
}

// As text, because JavaScript's numbers cannot hold it.
std::string stream_id(uint64_t id) {
  return fmt::format("{:016x}", id);
}

Json describe(wire::Status::Victimization::Reader victimization) {
  const auto party = [](wire::Status::Victimization::Party::Reader its) {
    return Json{{"stream", stream_id(its.getStream())},
                {"title", its.getTitle().cStr()},
                {"interval_s", seconds(Duration(its.getIntervalUs()))}};
  };
  return {{"number", victimization.getNumber()},
          {"age_s", seconds(Duration(victimization.getAgeUs()))},
          {"victim", party(victimization.getVictim())},
          {"newcomer", party(victimization.getNewcomer())}};
}

Json describe(wire::Status::Stream::Reader stream) {
  using Source = wire::Status::Stream::Source;
  const Source source = stream.getSource();

  return {{"title", stream.getTitle().cStr()},
          {"kind", !stream.hasDemand()              ? "play"
                   : stream.getDemand().getWrites() ? "record"
                                                    : "scan"},
          {"viewers", stream.getViewers()},
          {"source", source == Source::DISK    ? "disk"
                     : source == Source::CACHE ? "cache"
                                               : "catchup"},
          {"nodes", list_of(stream.getNetworkNodes())},
          {"position_s", seconds(Duration(stream.getPositionUs()))},
          {"interval_s", seconds(Duration(stream.getIntervalUs()))},
          {"id", stream_id(stream.getId())},
          {"leader", stream.getLeader() != 0 ? Json(stream_id(stream.getLeader())) : Json()},
          {"disk", stream.getDisk().cStr()}};
}

std::string problem_of(wire::Status::Reader status) {
  if (status.getProblem().size() > 0) return status.getProblem();
  if (status.getTitlesUnreadable() == 0) {
    for (const auto actor : status.getActors()) {
      if (actor.hasProblem()) return actor.getProblem();
    }
    return "";
  }
  return fmt::format("{} of the {} titles cannot be read", status.getTitlesUnreadable(),
                     status.getTitles());
}

std::string problem_of(const Listing& conflicts) {
  return fmt::format(
      "different titles have the name \"{}\"{}; see nadcast ls", conflicts.begin()->first,
      conflicts.size() > 1 ? fmt::format(", and {} more", conflicts.size() - 1) : "");
}

Json describe(const Listing& conflicts) {
  Json list = Json::array();
  for (const auto& [name, namesakes] : conflicts) {
    Json titles = Json::array();
    for (const auto& [origin, listed] : namesakes)
      titles.push_back({{"id", title_part(origin)}, {"clusters", listed.clusters}});
    list.push_back({{"name", name}, {"titles", titles}});
  }
  return list;
}

Json summarise(std::span<const StatusOfCluster> clusters, const Listing& conflicts = {}) {
  const std::string_view health = health_of(clusters);
  Json json{{"health", health == "ok" && !conflicts.empty() ? "degraded" : health}};
  std::vector<std::string> problems;
  for (const auto& [name, status] : clusters) {
    for (const auto actor : status.getActors()) {
      if (actor.getDisk().getIndexDamaged())
        json["damaged_indexes"].push_back(actor.getName().cStr());
    }
    const std::string problem = problem_of(status);
    const std::string whose = "cluster " + name + ": ";
    if (!problem.empty())
      problems.push_back(clusters.size() == 1 || problem.starts_with(whose) ? problem
                                                                            : whose + problem);
  }
  if (!conflicts.empty()) problems.push_back(problem_of(conflicts));
  if (!problems.empty()) json["problem"] = fmt::to_string(fmt::join(problems, "; "));
  return json;
}

// The ring that a title would have if it lay on all the cluster's disks.
Json ring_of(const GatewaySettings& settings, const std::string& cluster) {
  std::vector<RingMember> disks;
  for (const NodeConfig& node : settings.map.all().nodes) {
    if (settings.map.all().cluster_of(node) != cluster) continue;
    for (const DiskConfig& disk : node.disks) disks.push_back({disk.name, node.failure_domain()});
  }
  Json names = Json::array();
  for (const RingMember& member : spread_by_node(disks)) names.push_back(member.disk);
  return names;
}

Json describe(const GatewaySettings& settings, const StatusOfCluster& cluster, bool with_streams) {
  const wire::Status::Reader status = cluster.status;
  Json json{
      {"epoch", status.getEpoch()},
      {"titles", status.getTitles() - status.getReplicas()},
      {"renditions", status.getRenditions()},
      {"waiting", status.getWaiting()},
      {"titles_at_risk", status.getTitlesAtRisk()},
      {"titles_unreadable", status.getTitlesUnreadable()},
      {"healing", describe_healing(status)},
      {"scans",
       {{"shown_bytes", status.getScannedBytes()}, {"read_bytes", status.getScanReadBytes()}}},
      {"replication", {{"replicas", status.getReplicas()}, {"jobs", Json::array()}}},
      {"at_risk", Json::array()},
      {"victimizations", Json::array()},
      {"streams", Json::array()}};
  const auto add = [&](Json& list, Json item) {
    item["cluster"] = cluster.name;
    list.push_back(std::move(item));
  };
  for (const auto risk : status.getAtRisk()) add(json["at_risk"], describe(risk));
  for (const auto each : status.getVictimizations()) add(json["victimizations"], describe(each));
  if (with_streams) {
    for (const auto stream : status.getStreams()) add(json["streams"], describe(stream));
  }
  for (const auto job : status.getReplications()) {
    const NodeConfig* manager = settings.map.all().find_node(job.getManager().cStr());
    Json item = describe(job);
    item["kind"] = "replicate";
    item["to"] = manager ? settings.map.all().cluster_of(*manager) : "";
    add(json["replication"]["jobs"], std::move(item));
  }
  return json;
}

Json coordination_in(wire::Status::Reader status) {
  return status.hasCoordination() ? Json(status.getCoordination().cStr()) : Json();
}

}  // namespace

Actors actors_in(std::span<const StatusOfCluster> clusters) {
  Actors actors;
  for (const StatusOfCluster& cluster : clusters) {
    for (const auto actor : cluster.status.getActors()) {
      if (!actors[actor.getName()].getUp()) actors[actor.getName()] = actor;
    }
  }
  return actors;
}

std::string_view health_of(wire::Status::Reader status) {
  const bool none_is_readable =
      status.getTitles() > 0 &&
      status.getTitlesUnreadable() >= status.getTitles() + status.getRenditions();
  if (status.getProblem().size() > 0 || none_is_readable) return "unavailable";
  for (const auto actor : status.getActors()) {
    const bool is_missed = !actor.getUp() && actor.getStanding() <= Standing::JOINING;
    if (is_missed || actor.hasProblem()) return "degraded";
  }
  return status.getTitlesAtRisk() > 0 ? "degraded" : "ok";
}

std::string_view health_of(std::span<const StatusOfCluster> clusters) {
  const auto all_are = [&](std::string_view health) {
    return std::ranges::all_of(clusters,
                               [&](auto& one) { return health_of(one.status) == health; });
  };
  return all_are("ok") ? "ok" : all_are("unavailable") ? "unavailable" : "degraded";
}

std::string cluster_shown(const GatewaySettings& settings, const NodeConfig& node,
                          std::span<const StatusOfCluster> clusters) {
  if (clusters.size() == 1) return clusters[0].name;
  return node.role == NodeRole::kGateway ? "" : settings.map.all().cluster_of(node);
}

std::string health_json(std::span<const StatusOfCluster> clusters, const Listing& conflicts) {
  return text_of(summarise(clusters, conflicts));
}

std::string status_json(const GatewaySettings& settings, std::span<const StatusOfCluster> clusters,
                        const Listing& conflicts, size_t replicas_wanted, bool with_streams) {
  Json json = summarise(clusters, conflicts);
  json.get_ref<Json::object_t&>().reserve(32);  // To grow, it would copy every list.
  Actors actors = actors_in(clusters);
  for (const StatusOfCluster& cluster : clusters) {
    const Json own = describe(settings, cluster, with_streams);
    add_to(json, own);
    Json& row = json["clusters"].emplace_back(Json{{"name", cluster.name}});
    row.update(summarise({&cluster, 1}));
    row.update(Json{{"epoch", own["epoch"]},
                    {"map_version", cluster.status.getMapVersion().getNumber()},
                    {"coordination", coordination_in(cluster.status)},
                    {"titles", own["titles"]},
                    {"replicas", cluster.status.getReplicas()},
                    {"tombstones", cluster.status.getTombstones()},
                    {"direct_clients", cluster.status.getDirectClients()},
                    {"streams", cluster.status.getStreams().size()},
                    {"waiting", own["waiting"]},
                    {"ring", ring_of(settings, cluster.name)}});
  }
  json["replication"]["wanted"] = replicas_wanted;
  json["name_conflicts"] = describe(conflicts);
  json["round_s"] = seconds(settings.round());
  const double read_for_scans = json["scans"]["read_bytes"];
  json["scans"]["io_resolution"] =
      read_for_scans > 0
          ? Json(std::min(json["scans"]["shown_bytes"].get<double>() / read_for_scans, 1.0))
          : Json();
  if (!with_streams) json.erase("streams");
  json["nodes"] = json["disks"] = Json::array();
  for (const NodeConfig& node : settings.map.all().nodes) {
    json["nodes"].push_back(describe(node, cluster_shown(settings, node, clusters), actors));
    for (const DiskConfig& disk : node.disks)
      json["disks"].push_back(describe(settings, disk, node.name, actors[disk.name]));
  }
  return text_of(json);
}

}  // namespace nadcast
