#include "lab/chaos/plan_file.hpp"

#include <fmt/format.h>

#include "actors/faults/fault_json.hpp"
#include "cluster/roles.hpp"
#include "config/config_file.hpp"
#include "config/node_json.hpp"
#include "lab/scenario/section.hpp"

namespace nadcast::chaos {
namespace {

// In the order of their enumerations.
const Names kActions{"seek", "pause", "change-node", "slow", "reset", "vanish", "switch"};
const Names kErrands{"put",           "rm",         "get",           "ls",
                     "racing-put",    "record",     "partial-put",   "stale-rm",
                     "open-playlist", "get-shared", "record-in-two", "stream-key",
                     "curate"};
const Names kChanges{"join", "retire"};

constexpr double kMostSegments = 10'000;
constexpr double kMostSegmentBytes = 1e6;

Json viewer_json(const ViewerPlan& viewer) {
  Json json{{"at_s", seconds(viewer.at)},
            {"title", viewer.title},
            {"buffer_s", seconds(viewer.buffer)},
            {"stay_s", seconds(viewer.stay)}};
  if (viewer.fails_over) json["fails_over"] = true;
  if (viewer.insists) json["insists"] = true;
  if (viewer.is_direct) json["direct"] = true;
  if (viewer.speed != 1) json["speed"] = viewer.speed;
  for (const auto& [kind, after, segment, pause] : viewer.actions) {
    json["actions"].push_back({{"kind", kActions[static_cast<size_t>(kind)]},
                               {"after_s", seconds(after)},
                               {"segment", segment},
                               {"for_s", seconds(pause)}});
  }
  return json;
}

Json errand_json(const Errand& errand) {
  Json json{{"at_s", seconds(errand.at)}, {"kind", kErrands[static_cast<size_t>(errand.kind)]}};
  if (!errand.title.empty()) json["title"] = errand.title;
  if (errand.first_byte > 0) json["first_byte"] = errand.first_byte;
  if (errand.bytes > 0) json["bytes"] = errand.bytes;
  if (errand.takes > 0us) json["takes_s"] = seconds(errand.takes);
  if (!errand.disks.empty()) json["disks"] = errand.disks;
  return json;
}

Json step_json(const FaultStep& step) {
  Json json{{"at_s", seconds(step.at)}};
  json.update(fault_json(step.fault));
  return json;
}

Json retirement_json(const Retirement& retirement) {
  return {{"at_s", seconds(retirement.at)}, {"disks", retirement.disks}};
}

Json change_json(const MapChange& change) {
  return {{"at_s", seconds(change.at)},
          {"kind", kChanges[static_cast<size_t>(change.kind)]},
          {"name", change.name}};
}

// An item to a line.
template <class Item>
std::string lines_of(const std::vector<Item>& items, Json (*to_json)(const Item&)) {
  std::vector<std::string> lines;
  std::ranges::transform(items, std::back_inserter(lines),
                         [&](const Item& item) { return shown(to_json(item)); });
  return lines.empty() ? "[]" : fmt::format("[\n    {}\n  ]", fmt::join(lines, ",\n    "));
}

Duration moment_of(const Section& step) {
  return from_seconds(step.number("at_s", {0, seconds(kStorm)}));
}

std::vector<std::string> disks_in(const Section& step, const Config& cluster) {
  const std::vector<std::string> all = disks_of(cluster);
  std::vector<std::string> disks;
  for (const Json& disk : step.json.value("disks", Json::array()))
    disks.push_back(all[choice_in(disk, {all.begin(), all.end()}, "disks", step.where)]);
  return disks;
}

ViewerPlan parse_viewer(const Section& viewer, const Plan& plan) {
  viewer.allow({"at_s", "title", "buffer_s", "stay_s", "fails_over", "insists", "direct", "speed",
                "actions"});
  ViewerPlan parsed{moment_of(viewer),
                    text_of(viewer.json, "title", viewer.where),
                    viewer.time("buffer_s", 0.1),
                    viewer.time("stay_s", 0),
                    viewer.flag("fails_over"),
                    {},
                    static_cast<int>(viewer.number("speed", {-1024, 1024, true}, 1)),
                    viewer.flag("insists"),
                    viewer.flag("direct")};
  for (const Section& action : viewer.items("actions")) {
    action.allow({"kind", "after_s", "segment", "for_s"});
    parsed.actions.push_back(
        {static_cast<ViewerPlan::Action::Kind>(action.choice("kind", kActions)),
         action.time("after_s", 0),
         action.count("segment", 0, static_cast<double>(plan.shape.segments - 1), 0),
         action.time("for_s", 0, 0)});
  }
  return parsed;
}

Errand parse_errand(const Section& errand, const Plan& plan) {
  errand.allow({"at_s", "kind", "title", "first_byte", "bytes", "takes_s", "disks"});
  return {moment_of(errand),
          static_cast<Errand::Kind>(errand.choice("kind", kErrands)),
          text_of(errand.json, "title", errand.where),
          errand.count("first_byte", 0, 1e9, 0),
          errand.count("bytes", 0, 1e9, 0),
          errand.time("takes_s", 0, 0),
          disks_in(errand, plan.cluster)};
}

MapChange parse_change(const Section& step, const Plan& plan) {
  step.allow({"at_s", "kind", "name"});
  MapChange change{moment_of(step), static_cast<MapChange::Kind>(step.choice("kind", kChanges)),
                   text_of(step.json, "name", step.where)};
  const bool joins = change.kind == MapChange::Kind::kJoin;
  if (joins ? std::ranges::count(plan.joiners, change.name, &NodeConfig::name) == 0
            : !plan.whole().node_of(change.name))
    reject("\"name\"{} must be {}", step.where,
           joins ? "one of the joiners" : "a disk, or a node without disks");
  return change;
}

void parse_titles(const Section& titles, Plan& plan) {
  titles.allow(
      {"count", "segments", "segment_s", "segment_bytes", "variation", "each_segment_bytes"});
  for (uint32_t title = 0; title < titles.count("count", 1, 100); ++title)
    plan.titles.push_back(TitleSet::name_of(title));
  plan.shape = {titles.count("segments", 4, kMostSegments),
                from_seconds(titles.number("segment_s", {0.1, 30})),
                titles.count("segment_bytes", 100, kMostSegmentBytes),
                titles.number("variation", {0, 0.9}, 0)};
  for (const Json& size : titles.json.value("each_segment_bytes", Json::array()))
    plan.shape.segment_bytes.push_back(static_cast<uint32_t>(
        number_in(size, {100, kMostSegmentBytes, true}, "each_segment_bytes", titles.where)));
  if (!plan.shape.segment_bytes.empty() && plan.shape.segment_bytes.size() != plan.shape.segments)
    reject("\"each_segment_bytes\"{} must list {} sizes", titles.where, plan.shape.segments);
}

}  // namespace

std::string plan_file(const Plan& plan, const std::string& description) {
  const Json chaos{
      {"seed", plan.seed},          {"weather", kWeatherNames[static_cast<size_t>(plan.weather)]},
      {"crowded", plan.is_crowded}, {"careless_client", plan.has_careless_client},
      {"scans", plan.has_scans},    {"ladders", plan.has_ladders}};
  Json titles{{"count", plan.titles.size()},
              {"segments", plan.shape.segments},
              {"segment_s", seconds(plan.shape.segment_time)},
              {"segment_bytes", plan.shape.mean_segment_bytes},
              {"variation", plan.shape.variation}};
  if (!plan.shape.segment_bytes.empty()) titles["each_segment_bytes"] = plan.shape.segment_bytes;
  return fmt::format(
      "{{\n  \"version\": 1,\n  \"description\": {},\n  \"{}\": {},\n  \"faults\": {},\n  "
      "\"retirements\": {},\n  \"joiners\": {},\n  \"changes\": {},\n  \"viewers\": {},\n"
      "  \"errands\": {},\n  \"titles\": {},\n  \"configuration\": {}\n}}\n",
      shown(description), kPlanKey, shown(chaos), lines_of(plan.faults, step_json),
      lines_of(plan.retirements, retirement_json), lines_of(plan.joiners, node_json),
      lines_of(plan.changes, change_json), lines_of(plan.viewers, viewer_json),
      lines_of(plan.errands, errand_json), shown(titles),
      shown(parse_json(to_short_json(plan.cluster))));
}

Plan parse_plan_file(const Json& file) {
  const Section top{file};
  top.allow({"version", "description", kPlanKey, "faults", "retirements", "joiners", "changes",
             "viewers", "errands", "titles", "configuration"});
  top.number("version", {1, 1}, 1);
  const Section chaos = top.part(kPlanKey);
  chaos.allow({"seed", "weather", "crowded", "careless_client", "scans", "ladders"});
  const Result<Config> cluster = parse_config_text(shown(top.at("configuration")), "configuration");
  if (const Result<> sound = cluster.and_then(check_cluster); !sound)
    reject("{}", sound.error().reason);

  Plan plan{chaos.count("seed", 0, UINT32_MAX),
            static_cast<Weather>(chaos.choice("weather", kWeatherNames)),
            *cluster,
            chaos.flag("crowded"),
            chaos.flag("careless_client"),
            chaos.flag("scans"),
            chaos.flag("ladders")};
  parse_titles(top.part("titles"), plan);
  for (const Section& viewer : top.items("viewers"))
    plan.viewers.push_back(parse_viewer(viewer, plan));
  for (const Section& errand : top.items("errands"))
    plan.errands.push_back(parse_errand(errand, plan));
  for (const Section& joiner : top.items("joiners")) {
    const NodeConfig node = parse_node(joiner.json, joiner.where);
    const Config so_far = plan.whole();
    const auto is_taken = [&](const std::string& name) {
      return so_far.node_of(name) || so_far.find_node(name);
    };
    if (is_taken(node.name) || std::ranges::any_of(node.actors(), is_taken))
      reject("a name{} is in use", joiner.where);
    plan.joiners.push_back(node);
  }
  for (const Section& step : top.items("changes")) plan.changes.push_back(parse_change(step, plan));
  for (const Section& step : top.items("faults")) {
    const Fault fault = parse_fault(step.json, plan.whole(), step.where, {"at_s"});
    plan.faults.push_back({moment_of(step), fault});
  }
  for (const Section& step : top.items("retirements")) {
    step.allow({"at_s", "disks"});
    plan.retirements.push_back({moment_of(step), disks_in(step, plan.cluster)});
  }
  plan.drop_idle_joiners();
  return plan;
}

}  // namespace nadcast::chaos
