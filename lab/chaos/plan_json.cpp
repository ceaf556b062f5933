// A plan, for whoever has a failing seed to understand.
#include <fmt/format.h>

#include "actors/faults/fault_json.hpp"
#include "config/keys.hpp"
#include "config/links_json.hpp"
#include "lab/chaos/campaign.hpp"

namespace nadcast::chaos {
namespace {

// Only what differs from the defaults.
Json cluster_json(const Config& config) {
  Json all;
  Json usual;
  write_settings(config, all);
  write_settings(Config(), usual);
  Json json{{"data_shards", config.data_shards}, {"parity_shards", config.parity_shards}};
  for (const auto& [key, value] : all.items()) {
    if (value != usual[key]) json[key] = value;
  }
  write_links(config, json);
  json["file_managers"] = fmt::to_string(fmt::join(nodes_of(config, NodeRole::kFileManager), " "));
  json["network_nodes"] = fmt::to_string(fmt::join(nodes_of(config, NodeRole::kNetwork), " "));
  json["disks"] = fmt::to_string(fmt::join(disks_of(config), " "));
  return json;
}

std::string line_of(const ViewerPlan& viewer) {
  std::string line = fmt::format("{} with a buffer of {} s", viewer.title, seconds(viewer.buffer));
  if (viewer.speed != 1) line += fmt::format(", at speed {}", viewer.speed);
  if (viewer.insists) line += ", insists";
  if (viewer.is_direct) line += ", direct";
  for (const ViewerPlan::Action& action : viewer.actions) {
    const std::array texts{fmt::format("seeks to segment {}", action.segment),
                           fmt::format("pauses for {} s", seconds(action.pause)),
                           std::string("changes node"),
                           fmt::format("reads slowly for {} s", seconds(action.pause)),
                           fmt::format("resets its connections for {} s", seconds(action.pause)),
                           std::string("vanishes"),
                           fmt::format("switches to variant {}", action.segment)};
    line += fmt::format(", after {} s {}", seconds(action.after),
                        texts.at(static_cast<size_t>(action.kind)));
  }
  return line + fmt::format(", stays {} s{}", seconds(viewer.stay),
                            viewer.fails_over ? ", fails over" : "");
}

std::string line_of(const Errand& errand) {
  constexpr std::array kVerbs{"put ",
                              "rm ",
                              "get ",
                              "ls",
                              "racing put ",
                              "record ",
                              "partial put ",
                              "stale rm ",
                              "open the playlist of ",
                              "get a shared segment of ",
                              "record, and resume, ",
                              "make and revoke a key for "};
  std::string line = kVerbs.at(static_cast<size_t>(errand.kind)) + errand.title;
  if (errand.bytes == 0) return line;
  return fmt::format("{}, {} bytes from {}", line, errand.bytes, errand.first_byte);
}

std::string line_of(const FaultStep& step) {
  return describe(step.fault);
}

std::string line_of(const Retirement& retirement) {
  return fmt::format("retire=[{}]", fmt::join(retirement.disks, ","));
}

std::string line_of(const MapChange& change) {
  return (change.kind == MapChange::Kind::kJoin ? "join " : "retire ") + change.name;
}

template <class Steps>
Json numbered(const Steps& steps) {
  Json lines = Json::array();
  for (const auto& step : steps)
    lines.push_back(fmt::format("{}: at {} s {}", lines.size(), seconds(step.at), line_of(step)));
  return lines;
}

}  // namespace

Json plan_json(const Plan& plan) {
  return {{"seed", plan.seed},
          {"weather", kWeatherNames[static_cast<size_t>(plan.weather)]},
          {"crowded", plan.is_crowded},
          {"cluster", cluster_json(plan.cluster)},
          {"titles",
           {{"count", plan.titles.size()},
            {"segments", plan.shape.segments},
            {"segment_s", seconds(plan.shape.segment_time)},
            {"segment_bytes", plan.shape.mean_segment_bytes},
            {"variation", plan.shape.variation},
            {"scenes", !plan.shape.segment_bytes.empty()}}},
          {"faults", numbered(plan.faults)},
          {"retirements", numbered(plan.retirements)},
          {"changes", numbered(plan.changes)},
          {"viewers", numbered(plan.viewers)},
          {"errands", numbered(plan.errands)}};
}

}  // namespace nadcast::chaos
