#include "gateway/reports/metrics.hpp"

#include <fmt/format.h>

#include <array>
#include <map>

namespace nadcast {
namespace {

std::string label(std::string_view name, std::string_view value) {
  std::string text = fmt::format("{}=\"", name);
  for (const char letter : value) {
    if (letter == '\\' || letter == '"' || letter == '\n') text += '\\';
    text += letter == '\n' ? 'n' : letter;
  }
  return text + '"';
}

double in_seconds(uint64_t us) {
  return static_cast<double>(us) / 1e6;
}

// Gathers the samples of each metric, which must stand together.
class Page {
 public:
  // A name that ends in _total is a counter's.
  template <class Number>
  void add(std::string_view name, std::string_view help, const std::string& labels, Number value) {
    family(name, help, name.ends_with("_total") ? "counter" : "gauge") +=
        sample(name, labels, value);
  }

  // Gives a function that adds samples with these labels, from a name, a help text and a value.
  auto with_labels(const std::string& labels) {
    return [this, labels](std::string_view name, std::string_view help, auto value) {
      add(name, help, labels, value);
    };
  }

  std::string& family(std::string_view name, std::string_view help, std::string_view type) {
    std::string& lines = families_[name];
    if (lines.empty())
      lines = fmt::format("# HELP nadcast_{0} {1}\n# TYPE nadcast_{0} {2}\n", name, help, type);
    return lines;
  }

  template <class Number>
  static std::string sample(std::string_view name, const std::string& labels, Number value) {
    return fmt::format("nadcast_{}{{{}}} {}\n", name, labels, +value);
  }

  std::string text() const {
    std::string all;
    for (const auto& [name, lines] : families_) all += lines;
    return all;
  }

 private:
  std::map<std::string_view, std::string> families_;
};

void add_streams(Page& page, const std::string& cluster, wire::Status::Reader status) {
  constexpr std::array kSources{"disk", "catchup", "cache"};
  std::array<uint64_t, kSources.size()> streams{};
  uint64_t viewers = 0;
  for (const auto stream : status.getStreams()) {
    ++streams[std::min(static_cast<size_t>(stream.getSource()), streams.size() - 1)];
    viewers += stream.getViewers();
  }
  for (size_t source = 0; source < kSources.size(); ++source)
    page.add("streams", "Running streams, by where their units come from.",
             cluster + ',' + label("source", kSources[source]), streams[source]);
  page.add("viewers", "Viewers who have a stream.", cluster, viewers);
  page.add("viewers_waiting", "Viewers who wait for a stream.", cluster, status.getWaiting());
  page.add("direct_clients", "Clients that read straight from the disks.", cluster,
           status.getDirectClients());
}

void add_cluster(Page& page, const std::string& cluster, wire::Status::Reader status) {
  for (const std::string_view health : {"ok", "degraded", "unavailable"})
    page.add("cluster_health", "1 for the cluster's present health.",
             cluster + ',' + label("health", health), health == health_of(status));
  // Its file manager is away, and zeros would read as lost data.
  if (status.getEpoch() == 0) return;
  const auto add = page.with_labels(cluster);
  add("cluster_epoch", "Rises with each start of the file manager.", status.getEpoch());
  add("titles", "Titles and files, without replicas.", status.getTitles() - status.getReplicas());
  add("replicas", "Copies of other clusters' titles.", status.getReplicas());
  add("titles_at_risk", "Titles with less than their full redundancy.", status.getTitlesAtRisk());
  add("titles_unreadable", "Titles that have lost too much to be read.",
      status.getTitlesUnreadable());
  add("titles_to_restripe", "Titles that wait for a new layout.", status.getTitlesToMove());
  add("healing_jobs", "Repairs and restripes under way.", status.getJobs().size());
  add_streams(page, cluster, status);
}

size_t conflicts_in(const std::string& cluster, const Listing& conflicts) {
  size_t count = 0;
  for (const auto& [name, namesakes] : conflicts) {
    for (const auto& [origin, listed] : namesakes)
      count += std::ranges::count(listed.clusters, cluster);
  }
  return count;
}

void add_disk(Page& page, const std::string& disk, wire::DiskReport::Reader report) {
  const auto of_class = [&](const char* name) { return disk + ',' + label("class", name); };
  const auto add = page.with_labels(disk);
  add("disk_used_bytes", "Space that shards take.", report.getUsedBytes());
  add("disk_capacity_bytes", "Space for shards.", report.getCapacityBytes());
  add("disk_read_bytes_total", "Bytes read from the device, without the scrub's.",
      report.getDeviceBytesRead());
  page.add("disk_reads_total", "Reads of shards.", of_class("guaranteed"),
           report.getGuaranteedReads());
  page.add("disk_reads_total", "", of_class("best_effort"), report.getBestEffortReads());
  page.add("disk_queued_jobs", "Reads and writes that wait.", of_class("guaranteed"),
           report.getQueuedGuaranteed());
  page.add("disk_queued_jobs", "", of_class("best_effort"), report.getQueuedBestEffort());
  add("disk_late_reads_total", "Guaranteed reads that missed their deadline.",
      report.getLateReads());
  add("disk_late_writes_total", "Writes of recordings that missed their round.",
      report.getLateWrites());
  add("disk_damaged_reads_total", "Reads that failed, or failed their checksum.",
      report.getDamagedReads());
  add("disk_degraded_reads_total", "Reads of parity for viewers and downloads.",
      report.getDegradedReads());
  add("disk_busy_seconds_total", "Time that the arm has worked.", in_seconds(report.getBusyUs()));
  add("disk_booked_seconds", "The most time that the ledger has promised in any round.",
      in_seconds(report.getBookedUs()));
  add("disk_streams", "Streams that the disk carries.", report.getStreams());
  add("disk_cache_bytes", "Bytes in the cache.", report.getCacheBytes());
  add("disk_cache_served_bytes_total", "Bytes sent from the cache.", report.getCacheBytesServed());
  add("disk_cache_misses_total", "Units that a follower did not find in the cache.",
      report.getCacheMisses());
  add("disk_bad_shards", "Shards that are missing or unreadable.", report.getBadShards());
  add("disk_repaired_shards_total", "Shards written anew.", report.getRepairedShards());
  add("disk_scrubbed_bytes_total", "Bytes that the scrub has checked.", report.getScrubbedBytes());
  add("disk_slow", "1 while reads take far longer than they should.", report.getSlow());
  add("disk_refuses_writes", "1 if a write has lately failed.", report.getRefusesWrites());
  add("disk_index_damaged", "1 if it has found damage in its index since it started.",
      report.getIndexDamaged());
}

void add_admission(Page& page, const std::string& cluster, wire::Overhead::Reader overhead) {
  const auto add = page.with_labels(cluster);
  add("admissions_total", "Streams started.", overhead.getAdmissions());
  add("viewers_admitted_total", "New viewers given a stream.", overhead.getViewersAdmitted());
  add("transactions_total", "Transactions begun with the disks.", overhead.getTransactions());
  add("denials_total", "Transactions that a disk denied.", overhead.getDenials());
  add("victimizations_total", "Cached intervals given up for shorter ones.",
      overhead.getVictimizations());

  std::string& lines = page.family("admission_duration_seconds",
                                   "From reserve to commit, to within 4%.", "histogram");
  const auto up_to = [&](uint64_t bound_us) {
    std::pair<uint64_t, uint64_t> count_and_sum;
    for (const auto bucket : overhead.getLatency()) {
      if (bucket.getUpToUs() > bound_us) break;
      count_and_sum.first += bucket.getCount();
      count_and_sum.second += bucket.getCount() * bucket.getUpToUs();
    }
    return count_and_sum;
  };
  for (const uint64_t bound_us : {500, 1000, 2500, 5000, 10'000, 25'000, 50'000, 100'000, 250'000})
    lines += Page::sample("admission_duration_seconds_bucket",
                          fmt::format("{},le=\"{}\"", cluster, in_seconds(bound_us)),
                          up_to(bound_us).first);
  const auto [count, sum_us] = up_to(UINT64_MAX);
  lines += Page::sample("admission_duration_seconds_bucket", cluster + ",le=\"+Inf\"", count);
  lines += Page::sample("admission_duration_seconds_sum", cluster, in_seconds(sum_us));
  lines += Page::sample("admission_duration_seconds_count", cluster, count);
}

// What the clusters have said of each actor. All of them tell of the gateways.
struct Heard {
  Actors actors;
  std::map<std::string, wire::Traffic::Reader> traffic;
};

void add_traffic(Page& page, const NodeConfig& node, const std::string& labels,
                 const Heard& heard) {
  std::optional<uint64_t> cpu_us;
  uint64_t video_bytes = 0;
  std::map<std::string, std::pair<uint64_t, uint64_t>> sent;
  for (const std::string& actor : node.actors()) {
    const auto traffic = heard.traffic.find(actor);
    if (traffic == heard.traffic.end()) continue;
    cpu_us = traffic->second.getCpuUs();
    video_bytes += traffic->second.getVideoBytes();
    for (const auto count : traffic->second.getSent()) {
      sent[count.getType()].first += count.getMessages();
      sent[count.getType()].second += count.getBytes();
    }
  }
  if (!cpu_us) return;
  page.add("node_cpu_seconds_total", "Processor time of the node's process.", labels,
           in_seconds(*cpu_us));
  page.add("node_sent_shard_bytes_total", "Bytes of shards sent to network nodes.", labels,
           video_bytes);
  for (const auto& [type, counts] : sent) {
    const std::string typed = labels + ',' + label("type", type);
    page.add("node_sent_messages_total", "Messages sent to other actors.", typed, counts.first);
    page.add("node_sent_message_bytes_total", "Their bytes, without shards and framing.", typed,
             counts.second);
  }
}

void add_network_node(Page& page, const std::string& labels, wire::Status::Actor::Reader actor) {
  const wire::NetworkMemory::Reader memory = actor.getMemory();
  page.add("node_clients", "A network node's viewers, downloads and puts.", labels,
           actor.getLoad());
  page.add("node_memory_limit_bytes", "Its memory for viewers' video; 0 if there is no limit.",
           labels, memory.getLimitBytes());
  page.add("node_memory_booked_bytes", "How much of that its viewers have booked.", labels,
           memory.getBookedBytes());
  page.add("node_memory_held_bytes", "How much their windows hold.", labels, memory.getHeldBytes());
  page.add("node_waiting_viewers", "Newcomers who wait for its memory, or for it to catch up.",
           labels, memory.getWaiting());
}

void add_node(Page& page, const NodeConfig& node, const std::string& cluster, Heard& heard) {
  const std::string place = label("cluster", cluster) + ',' + label("node", node.name);
  const std::string labels = place + ',' + label("role", name_of(node.role));
  const bool is_up = std::ranges::any_of(
      node.actors(), [&](const auto& actor) { return heard.actors[actor].getUp(); });
  page.add("node_up", "1 while the node is heard from.", labels, is_up);
  if (is_up && node.role == NodeRole::kNetwork)
    add_network_node(page, labels, heard.actors[node.name]);
  add_traffic(page, node, labels, heard);
  for (const DiskConfig& disk : node.disks) {
    const wire::Status::Actor::Reader actor = heard.actors[disk.name];
    const std::string its = place + ',' + label("disk", disk.name);
    page.add("disk_up", "1 while the disk is heard from, and has joined.", its, actor.getUp());
    if (actor.getUp()) add_disk(page, its, actor.getDisk());
  }
}

}  // namespace

std::string metrics_text(const GatewaySettings& settings, std::span<const StatusOfCluster> statuses,
                         std::span<const OverheadOfCluster> overheads, const Listing& conflicts) {
  Page page;
  Heard heard{actors_in(statuses)};
  for (const auto& [name, status] : statuses) {
    add_cluster(page, label("cluster", name), status);
    page.add("name_conflicts", "Titles whose name a different title has in another cluster.",
             label("cluster", name), conflicts_in(name, conflicts));
  }
  for (const auto& [name, overhead] : overheads) {
    add_admission(page, label("cluster", name), overhead);
    for (const auto actor : overhead.getActors()) heard.traffic.emplace(actor.getActor(), actor);
  }
  for (const NodeConfig& node : settings.map.all().nodes)
    add_node(page, node, cluster_shown(settings, node, statuses), heard);
  return page.text();
}

}  // namespace nadcast
