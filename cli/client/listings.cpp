// nadcast ls, rm, mv, link and status.
#include <fmt/format.h>

#include "cli/client/api.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

constexpr Duration kChangeTimeout = 150s;

void print_section(const Table& table) {
  if (table.size() == 1) return;
  fmt::print("\n");
  print_table(table);
}

std::string or_dash(const std::string& text) {
  return text.empty() ? "-" : text;
}

std::string state_of(const ClusterStatus::Disk& disk) {
  std::string state = disk.slow && disk.state == "up" ? "slow" : disk.state;
  if (disk.refuses_writes) state += ", refuses writes";
  if (disk.index_damaged) state += ", index was damaged";
  if (disk.standing != "in") return state + ", " + disk.standing;
  if (!disk.retired) return state;
  return state + (disk.titles > 0 ? ", retiring" : ", retired");
}

std::string state_of(const ClusterStatus::Node& node) {
  std::string state = node.state;
  if (node.is_active && node.state == "up") state += *node.is_active ? ", active" : ", standby";
  return node.standing == "in" ? state : state + ", " + node.standing;
}

void print_map(const ClusterStatus& status) {
  if (status.clusters.size() == 1 && status.clusters[0].map_version > 0)
    fmt::print("map: version {}\n", status.clusters[0].map_version);
  std::vector<std::string> names;
  for (const ClusterStatus::Node& node : status.nodes) {
    if (node.has_other_file) names.push_back(node.name);
  }
  if (!names.empty())
    fmt::print("these have a file that disagrees with the map, and go by the map: {}\n",
               fmt::join(names, ", "));
}

void print_clusters(const ClusterStatus& status) {
  if (status.replicas_wanted > 0) fmt::print("replicas to make: {}\n", status.replicas_wanted);
  Table table{
      {"CLUSTER", "HEALTH", "TITLES", "REPLICAS", "STREAMS", "WAITING", "MAP", "COORDINATION"}};
  for (const auto& [name, health, titles, replicas, streams, waiting, map, mode] :
       status.clusters) {
    table.push_back({name, health, std::to_string(titles), std::to_string(replicas),
                     std::to_string(streams), std::to_string(waiting), std::to_string(map),
                     or_dash(mode)});
  }
  print_section(table);
}

std::string length_of(const TitleSummary& title) {
  if (title.is_file) return "file";
  return format_duration(title.duration_s) + (title.is_live ? ", live" : "");
}

void print_conflicts(const std::vector<TitleSummary>& titles) {
  Table table{{"IN CONFLICT", "ID", "SERVED", "LENGTH", "SIZE", "CLUSTERS"}};
  const auto add = [&](const TitleSummary& title, const char* served) {
    table.push_back({title.name, title.id, served, length_of(title), format_bytes(title.size_bytes),
                     title.clusters});
  };
  for (const TitleSummary& title : titles) {
    if (!title.conflicts.empty()) add(title, "yes");
    for (const TitleSummary& other : title.conflicts) add(other, "no");
  }
  print_section(table);
  if (table.size() == 1) return;
  std::fflush(stdout);
  tell("inspect each with get NAME --id ID, and remove all but one with rm NAME --id ID");
}

void print_healing(const ClusterStatus& status) {
  constexpr size_t kMostRisksShown = 20;
  if (status.titles_at_risk + status.bad_shards + status.titles_to_move == 0) return;
  fmt::print("\ntitles at risk: {}, shards to repair: {}, titles to restripe: {}\n",
             status.titles_at_risk, status.bad_shards, status.titles_to_move);
  if (!status.move_problem.empty()) fmt::print("cannot restripe {}\n", status.move_problem);

  Table risks{{"AT RISK", "READABLE", "DISKS DOWN", "DISKS DAMAGED", "LAST REPAIR"}};
  for (const auto& risk : status.at_risk) {
    if (risks.size() > kMostRisksShown) break;
    risks.push_back({risk.title, risk.unreadable ? "no" : "yes", or_dash(risk.disks_down),
                     or_dash(risk.disks_damaged), or_dash(risk.problem)});
  }
  Table jobs{{"HEALING", "JOB", "STRIPES"}};
  for (const auto& job : status.jobs) {
    jobs.push_back({job.title, job.disk.empty() ? job.kind : job.kind + " on " + job.disk,
                    fmt::format("{} of {}", job.stripes_done, job.stripes)});
  }
  for (const Table& table : {risks, jobs}) print_section(table);
}

void print_status(const ClusterStatus& status) {
  fmt::print("health: {}{}\n", status.health,
             status.problem.empty() ? "" : " (" + status.problem + ")");
  // Zeros would read as lost data.
  if (std::ranges::any_of(status.disks, &ClusterStatus::Disk::is_known)) {
    fmt::print("titles: {}, streams: {}, waiting: {}\n", status.titles, status.streams.size(),
               status.waiting);
  }
  if (status.scan_resolution)
    fmt::print("scans have shown {:.0f}% of what they read\n", 100 * *status.scan_resolution);
  if (status.clusters.size() == 1 && !status.clusters[0].coordination.empty())
    fmt::print("coordination: {}\n", status.clusters[0].coordination);
  print_map(status);
  if (status.clusters.size() > 1) print_clusters(status);
  Table nodes{{"NODE", "ROLE", "CLUSTER", "STATE", "PID", "VERSION", "ADDRESS"}};
  for (const auto& node : status.nodes) {
    nodes.push_back({node.name, node.role, or_dash(node.cluster), state_of(node),
                     node.pid == 0 ? "-" : std::to_string(node.pid), or_dash(node.version),
                     or_dash(node.address)});
  }
  Table disks{
      {"DISK", "NODE", "STATE", "USED", "READ", "FROM CACHE", "TITLES", "BAD SHARDS", "FREE"}};
  for (const auto& disk : status.disks) {
    disks.push_back({disk.name, disk.node, state_of(disk), format_bytes(disk.used_bytes),
                     format_bytes(disk.bytes_read), format_bytes(disk.cache_bytes_served),
                     std::to_string(disk.titles), std::to_string(disk.bad_shards),
                     format_bytes(disk.free_bytes)});
    if (!disk.is_known) std::fill(disks.back().begin() + 3, disks.back().end(), "-");
  }
  Table streams{{"STREAM OF", "VIEWERS", "SOURCE", "TO", "AT"}};
  for (const auto& stream : status.streams) {
    streams.push_back({stream.title, std::to_string(stream.viewers), stream.source, stream.nodes,
                       stream.source == "record" || stream.source == "scan"
                           ? "-"
                           : format_duration(stream.position_s)});
  }
  for (const Table& table : {nodes, disks, streams}) print_section(table);
  print_healing(status);
}

}  // namespace

void list_titles(const std::string& gateway, bool json) {
  const Api api(gateway);
  const HttpReply reply = api.list_all();
  const std::vector<TitleSummary> titles = parse_titles(reply.body);
  if (!reply.silent_clusters.empty())
    tell("titles may be missing, as these clusters do not answer: " + reply.silent_clusters);
  if (json) return fmt::print("{}", reply.body);
  if (titles.empty()) return tell("there are no titles yet; store one with nadcast put FILE");

  Table table{{"NAME", "LENGTH", "SIZE", "CODECS", "DISKS", "CLUSTERS"}};
  for (const TitleSummary& title : titles) {
    table.push_back({title.name, length_of(title), format_bytes(title.size_bytes),
                     or_dash(title.codecs), title.layout, title.clusters});
  }
  print_table(table);
  print_conflicts(titles);
}

void remove_title(const std::string& gateway, const std::string& name, const std::string& id) {
  if (name.empty()) throw WrongCall("the name is empty");
  const Api api(gateway);
  // Without a cluster or a title, the token is beside the point. One that is away can be removed.
  const Result<HttpReply> found = perform({.url = api.title_url(name) + id_query(id)});
  if (!found || (found->status != 200 && found->status != 503)) api.find_title(name, id);
  api.call({.method = "DELETE",
            .url = api.title_url(name) + id_query(id),
            .token = require_token(),
            .timeout = kChangeTimeout});
}

void rename_title(const std::string& gateway, const std::string& name, const std::string& id,
                  const std::string& new_name) {
  if (name.empty()) throw WrongCall("the name is empty");
  or_throw(check_name(new_name));
  const Api api(gateway);
  api.find_title(name, id);  // Without a cluster or a title, the token is beside the point.
  api.call({.method = "POST",
            .url = api.title_url(name) + "/rename" + id_query(id) + (id.empty() ? '?' : '&') +
                   "to=" + percent_encode(new_name),
            .token = require_token(),
            .timeout = kChangeTimeout});
}

void print_link(const std::string& gateway, const std::string& name, int64_t seconds, bool mp4) {
  const Api api(gateway);
  const std::string url =
      api.url(fmt::format("/api/links/{}?expires_in={}", percent_encode(name), seconds));
  const WatchLink link = parse_link(api.call({.url = url, .token = require_token()}).body);
  if (!link.required) tell("signed_links is off, so anyone can watch without this link");
  fmt::print("{}\n", api.url(mp4 ? link.mp4 : link.hls));
}

void require_node_is_up(const std::string& gateway, const std::string& name) {
  const Api api(gateway);
  const ClusterStatus status = parse_status(api.call({.url = api.url("/api/status")}).body);
  const auto node = std::ranges::find(status.nodes, name, &ClusterStatus::Node::name);
  if (node == status.nodes.end()) throw WrongCall(fmt::format("there is no node \"{}\"", name));
  if (node->state != "up") throw std::runtime_error(name + " is down");
  fmt::print("{} is up\n", name);
}

void show_status(const std::string& gateway, bool json, bool checks) {
  const Api api(gateway);
  const std::string body = api.call({.url = api.url("/api/status")}).body;
  const ClusterStatus status = parse_status(body);
  json ? fmt::print("{}", body) : print_status(status);
  if (!checks || status.health == "ok") return;
  std::fflush(stdout);
  throw std::runtime_error(fmt::format("health is {}{}{}", status.health,
                                       status.problem.empty() ? "" : ": ", status.problem));
}

}  // namespace nadcast
