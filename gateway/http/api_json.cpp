#include "gateway/http/api_json.hpp"

#include <nlohmann/json.hpp>

#include "gateway/http/url.hpp"

namespace nadcast {
namespace {

using Json = nlohmann::ordered_json;
using Actors = std::map<std::string, wire::Status::Actor::Reader>;

// Errors quote what users sent, and that need not be UTF-8.
std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

Json describe(wire::Title::Reader title) {
  Json codecs = Json::array();
  for (const auto codec : title.getCodecs()) codecs.push_back(codec.cStr());
  unsigned disks = 0;
  for (const auto run : title.getLayout().getRing()) disks += 1 + run.getMore();
  const std::string watch = "/watch/" + percent_encode(title.getName());
  return {{"name", title.getName().cStr()},
          {"duration_s", seconds(Duration(title.getDurationUs()))},
          {"size_bytes", title.getMp4Bytes()},
          {"codecs", codecs},
          {"data_shards", title.getLayout().getDataShards()},
          {"parity_shards", title.getLayout().getParityShards()},
          {"disks", disks},
          {"hls", watch + ".m3u8"},
          {"mp4", watch + ".mp4"}};
}

const char* state_of(bool up) {
  return up ? "up" : "down";
}

// A storage node is up while any of its disks is.
Json describe(const NodeConfig& node, const std::string& cluster, Actors& actors) {
  bool up = false;
  uint32_t process_id = 0;
  for (const std::string& name : node.actors()) {
    if (!up) process_id = actors[name].getProcessId();
    up |= actors[name].getUp();
  }
  return {{"name", node.name},
          {"role", name_of(node.role)},
          {"cluster", cluster},
          {"state", state_of(up)},
          {"pid", process_id}};
}

Json describe(const Config& config, const DiskConfig& disk, const std::string& node,
              wire::Status::Actor::Reader actor) {
  const wire::DiskReport::Reader report = actor.getDisk();
  return {{"name", disk.name},
          {"node", node},
          {"path", disk.path},
          {"state", state_of(actor.getUp())},
          {"slow", report.getSlow()},
          {"retired", config.is_retired(disk.name)},
          {"titles", actor.getTitles()},
          {"used_bytes", report.getUsedBytes()},
          {"capacity_bytes", report.getCapacityBytes()},
          {"device_bytes_read", report.getDeviceBytesRead()},
          {"cache_bytes", report.getCacheBytes()},
          {"cache_bytes_served", report.getCacheBytesServed()},
          {"cache_misses", report.getCacheMisses()},
          {"guaranteed_reads", report.getGuaranteedReads()},
          {"best_effort_reads", report.getBestEffortReads()},
          {"late_reads", report.getLateReads()},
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

Json list_of(capnp::List<capnp::Text>::Reader texts) {
  Json list = Json::array();
  for (const auto text : texts) list.push_back(text.cStr());
  return list;
}

Json describe(wire::Status::Risk::Reader risk) {
  Json json{{"title", risk.getTitle().cStr()},
            {"parity_shards", risk.getParityShards()},
            {"disks_down", list_of(risk.getDisksDown())},
            {"disks_damaged", list_of(risk.getDisksDamaged())}};
  if (risk.hasProblem()) json["problem"] = risk.getProblem().cStr();
  return json;
}

Json describe(wire::Status::Job::Reader job) {
  const bool is_repair = job.getDisk().size() > 0;
  Json json{{"title", job.getTitle().cStr()},
            {"kind", is_repair ? "repair" : "restripe"},
            {"node", job.getNode().cStr()},
            {"stripes_done", job.getStripesDone()},
            {"stripes", job.getStripes()}};
  if (is_repair) json["disk"] = job.getDisk().cStr();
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

Json describe(wire::Status::Stream::Reader stream) {
  using Source = wire::Status::Stream::Source;
  const Source source = stream.getSource();

  return {{"title", stream.getTitle().cStr()},
          {"viewers", stream.getViewers()},
          {"source", source == Source::DISK    ? "disk"
                     : source == Source::CACHE ? "cache"
                                               : "catchup"},
          {"nodes", list_of(stream.getNetworkNodes())},
          {"position_s", seconds(Duration(stream.getPositionUs()))},
          {"interval_s", seconds(Duration(stream.getIntervalUs()))}};
}

Json describe(wire::Traffic::Reader actor, NodeRole role) {
  Json sent = Json::object();
  for (const auto count : actor.getSent())
    sent[count.getType().cStr()] = {{"messages", count.getMessages()}, {"bytes", count.getBytes()}};
  return {{"name", actor.getActor().cStr()},      {"role", name_of(role)},
          {"pid", actor.getProcessId()},          {"cpu_s", seconds(Duration(actor.getCpuUs()))},
          {"video_bytes", actor.getVideoBytes()}, {"sent", sent}};
}

Json summarise(wire::Status::Reader status) {
  Json json{{"health", health_of(status)}};
  if (status.getProblem().size() > 0) json["problem"] = status.getProblem().cStr();
  return json;
}

}  // namespace

std::string error_json(const std::string& reason) {
  return text_of({{"error", reason}});
}

std::string title_json(wire::Title::Reader title) {
  return text_of(describe(title));
}

std::string titles_json(capnp::List<wire::Title>::Reader titles) {
  Json list = Json::array();
  for (const auto title : titles) list.push_back(describe(title));
  return text_of(list);
}

std::string stored_json(wire::Title::Reader title, const std::vector<std::string>& notes) {
  Json json = describe(title);
  json["notes"] = notes;
  return text_of(json);
}

std::string progress_json(double progress, const std::vector<std::string>& notes) {
  return text_of({{"progress", progress}, {"notes", notes}});
}

std::string link_json(const std::string& name, const std::string& query, int64_t expires,
                      bool required) {
  const std::string watch = "/watch/" + percent_encode(name);
  return text_of({{"hls", watch + ".m3u8?" + query},
                  {"mp4", watch + ".mp4?" + query},
                  {"expires", expires},
                  {"required", required}});
}

std::string removed_json(const std::string& name) {
  return text_of({{"removed", name}});
}

std::string_view health_of(wire::Status::Reader status) {
  if (status.getProblem().size() > 0) return "unavailable";
  for (const auto actor : status.getActors()) {
    if (!actor.getUp()) return "degraded";
  }
  return status.getTitlesAtRisk() > 0 ? "degraded" : "ok";
}

std::string health_json(wire::Status::Reader status) {
  return text_of(summarise(status));
}

std::string status_json(const Config& config, wire::Status::Reader status) {
  Actors actors;  // One that is missing reads as down, with every figure 0.
  for (const auto actor : status.getActors()) actors[actor.getName()] = actor;

  Json json = summarise(status);
  json["epoch"] = status.getEpoch();
  json["titles"] = status.getTitles();
  json["waiting"] = status.getWaiting();
  json["titles_at_risk"] = status.getTitlesAtRisk();
  json["healing"] = describe_healing(status);
  for (const char* list : {"at_risk", "nodes", "disks", "streams"}) json[list] = Json::array();
  for (const auto risk : status.getAtRisk()) json["at_risk"].push_back(describe(risk));
  for (const NodeConfig& node : config.nodes) {
    json["nodes"].push_back(describe(node, config.cluster, actors));
    for (const DiskConfig& disk : node.disks) {
      json["disks"].push_back(describe(config, disk, node.name, actors[disk.name]));
    }
  }
  for (const auto stream : status.getStreams()) json["streams"].push_back(describe(stream));
  return text_of(json);
}

std::string overhead_json(const Config& config, wire::Overhead::Reader overhead) {
  const auto in_seconds = [&](uint64_t rounds) { return seconds(config.round() * rounds); };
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
            {"stream_bytes", overhead.getStreamBytes()},
            {"victimization_messages", overhead.getVictimizationMessages()},
            {"victimization_bytes", overhead.getVictimizationBytes()},
            {"admission_latency_us", Json::array()},
            {"actors", Json::array()}};
  for (const auto bucket : overhead.getLatency())
    json["admission_latency_us"].push_back({bucket.getUpToUs(), bucket.getCount()});

  std::map<std::string, NodeRole> roles;
  for (const NodeConfig& node : config.nodes) {
    for (const std::string& actor : node.actors()) roles[actor] = node.role;
  }
  for (const auto actor : overhead.getActors())
    json["actors"].push_back(describe(actor, roles[actor.getActor()]));
  return text_of(json);
}

}  // namespace nadcast
