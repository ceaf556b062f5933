#include "config/links_json.hpp"

#include "config/text_file.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostLinks = 1000;
constexpr double kLongestDelayMs = 60'000;

std::vector<std::string> names_in(const Json& value, const Names& known, std::string_view where) {
  const Json list = value.is_array() ? value : Json::array({value});
  if (list.empty() || !std::ranges::all_of(list, &Json::is_string))
    reject("{} must be a name or a list of names, not {}", where, shown(value));
  std::vector<std::string> names = list;
  for (const std::string& name : names) {
    if (std::ranges::count(known, name) == 0)
      reject("{} names {}, which does not exist{}", where, shown(name), hint_for(name, known));
  }
  return names;
}

Names node_names(const Topology& topology) {
  Names names;
  for (const NodeConfig& node : topology.nodes) names.push_back(node.name);
  return names;
}

Names every_name(const Topology& topology) {
  Names names = node_names(topology);
  names.emplace_back("all");
  for (const NodeConfig& node : topology.nodes) {
    names.push_back(topology.cluster_of(node));
    for (const DiskConfig& disk : node.disks) names.push_back(disk.name);
  }
  for (const auto& [site, nodes] : topology.sites) names.push_back(site);
  return names;
}

void apply_sites(Topology& topology, const Json& sites) {
  if (!sites.is_object()) reject("\"sites\" must give a list of nodes for each name");
  topology.sites.clear();
  for (const auto& [site, nodes] : sites.items()) {
    if (std::ranges::count(every_name(topology), site) > 0)
      reject("{} in sites is the name of something else", shown(site));
    topology.sites[site] = names_in(nodes, node_names(topology), shown(site) + " in sites");
  }
}

Link parse_link(const Json& json, const Names& known, const std::string& where) {
  require_object(json, {"between", "one_way", "delay_ms", "jitter_ms", "loss", "mb_per_s"}, where);
  const Json sides = json.value("between", Json());
  if (!sides.is_array() || sides.size() != 2)
    reject(R"("between"{} must list two sides, such as ["east", "west"])", where);
  const Json one_way = json.value("one_way", Json(false));
  if (!one_way.is_boolean()) reject("\"one_way\"{} must be true or false", where);
  const auto number = [&](const char* key, Range range) {
    return json.contains(key) ? number_in(json[key], range, key, where) : 0;
  };
  Link link{names_in(sides[0], known, "\"between\"" + where),
            names_in(sides[1], known, "\"between\"" + where),
            one_way,
            number("delay_ms", {0, kLongestDelayMs}),
            number("jitter_ms", {0, kLongestDelayMs}),
            number("loss", {0, 1}),
            number("mb_per_s", {0, 1e6})};
  if (link.mb_per_s > 0) number("mb_per_s", {0.001, 1e6});
  return link;
}

}  // namespace

void apply_links(Topology& topology, const Json& object) {
  if (object.contains("sites")) apply_sites(topology, object["sites"]);
  if (!object.contains("links")) return;
  const Json& links = object["links"];
  if (!links.is_array() || links.size() > kMostLinks)
    reject("\"links\" must be a list of up to {}", kMostLinks);
  topology.links.clear();
  const Names known = every_name(topology);
  for (const Json& link : links)
    topology.links.push_back(
        parse_link(link, known, fmt::format(" in links.{}", topology.links.size())));
}

void write_links(const Topology& topology, Json& object) {
  for (const auto& [site, nodes] : topology.sites) object["sites"][site] = nodes;
  for (const Link& link : topology.links) {
    object["links"].push_back({{"between", Json::array({link.one_side, link.other_side})},
                               {"one_way", link.one_way},
                               {"delay_ms", link.delay_ms},
                               {"jitter_ms", link.jitter_ms},
                               {"loss", link.loss},
                               {"mb_per_s", link.mb_per_s}});
  }
}

}  // namespace nadcast
