#include "lab/chaos/audit.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "actors/faults/corruption.hpp"
#include "lab/chaos/draw.hpp"
#include "striping/dispersal.hpp"

namespace nadcast::chaos {
namespace {

using Status = nlohmann::json;

// A scrub begins within a minute, and what it finds must then be repaired.
constexpr Duration kConvergenceLimit = 4min;
constexpr Duration kCheckPeriod = 5s;
constexpr Duration kAnswerLimit = 1min;

std::vector<IndexedShard> shards_on(SimCluster& cluster, const std::string& disk) {
  // A disk that has been wiped while dead has no index yet.
  return indexed_shards(cluster.host().device(disk)).value_or(std::vector<IndexedShard>());
}

std::string flaw_in_placement(SimCluster& cluster, size_t titles) {
  const Config& config = cluster.whole();
  // A short title does not reach round a wide ring.
  const bool all_get_some = config.placement != RingOrder::kGroups &&
                            config.clusters().size() == 1 && config.disk_count() < kLeastWideRing &&
                            config.spare_share * static_cast<double>(config.disk_count()) < 1;
  std::set<TitleId> stored;
  std::map<ShardKey, std::string> holders;
  for (const std::string& disk : disks_of(config)) {
    const std::vector<IndexedShard> shards = shards_on(cluster, disk);
    if (config.is_retired(disk) ? !shards.empty() : shards.empty() && all_get_some) {
      return shards.empty()
                 ? disk + " has been given no shards"
                 : fmt::format("{} is retired, and holds {} shards", disk, shards.size());
    }
    for (const IndexedShard& shard : shards) {
      stored.insert(shard.key.title);
      if (const auto [holder, is_new] = holders.emplace(shard.key, disk); !is_new) {
        return fmt::format("{} holds a shard of title {:016x} that another disk, {}, holds too",
                           disk, raw(shard.key.title), holder->second);
      }
    }
  }
  if (stored.size() == titles) return {};
  return fmt::format("the disks hold shards of {} titles, and there are {}", stored.size(), titles);
}

// A title that is not on a group has the ring of all its cluster's disks, or one so wide that it
// may leave some out, however short it is.
std::string flaw_in_rings(SimCluster& cluster) {
  const Config& config = cluster.whole();
  const auto reply = cluster.fetch({"GET", "/api/titles?files=true"}, {}, kAnswerLimit);
  if (!reply.ok()) return "the gateway gives no list";
  for (const Status& title : Status::parse(reply.body)) {
    const auto is_its_ring = [&](const Status& name) {
      const uint64_t disks =
          std::ranges::count_if(disks_of(config.only_cluster(name)),
                                [&](const auto& disk) { return !config.is_retired(disk); });
      const uint64_t ring = title["disks"];
      return ring == disks ||
             (ring < disks && config.spare_share * static_cast<double>(ring + 1) >= 1);
    };
    if (!title.contains("group") &&
        std::none_of(title["clusters"].begin(), title["clusters"].end(), is_its_ring))
      return fmt::format("{} has a ring of {} disks", title["name"].dump(), title["disks"].dump());
  }
  return {};
}

std::string flaw_in_map(const Config& config, const Status& status) {
  for (const NodeConfig& node : config.nodes) {
    const Status& list = status[node.disks.empty() ? "nodes" : "disks"];
    for (const std::string& actor : node.actors()) {
      const auto shown = std::find_if(list.begin(), list.end(),
                                      [&](const Status& one) { return one["name"] == actor; });
      if (shown == list.end()) return actor + " is not in the map";
      if ((*shown)["state"] != "up" ||
          (*shown)["standing"] != (config.is_retired(actor) ? "retired" : "in"))
        return fmt::format("{} is {} and {}", actor, (*shown)["state"].dump(),
                           (*shown)["standing"].dump());
    }
  }
  return {};
}

std::string flaw_in_health(SimCluster& cluster, const Status& status) {
  if (!status.contains("health")) return "the gateway gives no status";
  if (status["health"] != "ok" || status.value("titles_at_risk", 0) > 0) {
    return fmt::format("health is {}, at risk are {} {}", status["health"].dump(),
                       status.value("at_risk", Status::array()).dump(),
                       status.value("problem", ""));
  }
  const Status healing = status.value("healing", Status::object());
  if (healing.value("bad_shards", 0) + healing.value("titles_to_move", 0) > 0)
    return "it is still healing: " + healing.dump();
  for (const Status& one : status["clusters"]) {
    if (one["tombstones"] != 0) return "tombstones are kept in the cluster " + one["name"].dump();
  }
  if (std::string flaw = flaw_in_map(cluster.whole(), status); !flaw.empty()) return flaw;
  if (std::string flaw = flaw_in_shards(cluster); !flaw.empty()) return flaw;
  if (std::string flaw = flaw_in_rings(cluster); !flaw.empty()) return flaw;
  return flaw_in_placement(cluster, status["titles"].get<size_t>() +
                                        status["renditions"].get<size_t>() +
                                        status["replication"].value("replicas", 0));
}

std::string leak_in(const Status& status, const LedgerWatch& ledgers) {
  if (!status.contains("streams") || (status["streams"].empty() && status["waiting"] == 0))
    return ledgers.leftovers();
  return fmt::format("the file manager has {} streams, and {} viewers waiting",
                     status["streams"].size(), status["waiting"].dump());
}

// After a power cut, which also empties every cache, only these disks stay dead.
void restart_without(Trial& trial, const std::vector<std::string>& disks) {
  trial.inject({FaultKind::kRestart, {std::string(kAllTargets)}});
  if (!trial.cluster.await_health("ok", kAnswerLimit))
    trial.violate(Checker::kHealing, "it is not healthy after a power cut");
  trial.inject({.kind = FaultKind::kKill, .targets = disks, .lasts = 24h});
}

void require_whole(Trial& trial, const Library::Edition& edition, std::string_view when) {
  const auto reply = trial.cluster.fetch({"GET", download_path(edition.name)}, {}, kAnswerLimit);
  if (!reply.ok()) {
    trial.violate(Checker::kDurability, "{} cannot be read {}: {}", edition.name, when,
                  reply.problem());
  } else if (edition.name == kRecordingName ? !reply.body.ends_with(edition.mp4)
                                            : reply.body != edition.mp4) {
    trial.violate(Checker::kBytes, "{} has wrong bytes {}", edition.name, when);
  }
}

}  // namespace

std::string flaw_in_shards(SimCluster& cluster) {
  std::map<ShardKey, std::set<uint8_t>> stripes;
  std::vector<uint8_t> bytes;
  for (const std::string& disk : disks_of(cluster.whole())) {
    for (const auto& [key, offset, size, checksum] : shards_on(cluster, disk)) {
      bytes.resize(std::min<size_t>(size, kMaxShardBytes));  // The row itself may be damaged.
      if (!cluster.host().device(disk).read(offset, bytes) || crc32c(bytes) != checksum) {
        return fmt::format("{} has a corrupt shard in stripe {} of title {:016x}", disk, key.stripe,
                           raw(key.title));
      }
      stripes[{key.title, key.level, key.stripe}].insert(key.index);
    }
  }
  const size_t wanted = cluster.whole().data_shards + cluster.whole().parity_shards;
  for (const auto& [key, indexes] : stripes) {
    if (indexes.size() == wanted) continue;
    return fmt::format("stripe {} of title {:016x} has {} of its {} shards", key.stripe,
                       raw(key.title), indexes.size(), wanted);
  }
  return {};
}

bool is_all_readable_without(SimCluster& cluster, const ActorSet& disks) {
  std::map<ShardKey, size_t> shards_left;
  for (const std::string& disk : disks_of(cluster.whole())) {
    for (const IndexedShard& shard : shards_on(cluster, disk))
      shards_left[{shard.key.title, shard.key.level, shard.key.stripe}] +=
          disks.contains(disk) ? 0 : 1;
  }
  return std::ranges::all_of(shards_left, [&](const auto& stripe) {
    return stripe.second >= cluster.whole().data_shards;
  });
}

bool await_convergence(Trial& trial, const LedgerWatch& ledgers) {
  const Time limit = trial.now() + kConvergenceLimit;
  std::string flaw;
  std::string leak;
  do {
    trial.cluster.run_for(kCheckPeriod);
    const auto reply = trial.cluster.fetch({"GET", "/api/status"}, {}, kAnswerLimit);
    const Status status = Status::parse(reply.body, nullptr, /*allow_exceptions=*/false);
    flaw = flaw_in_health(trial.cluster, status);
    leak = leak_in(status, ledgers);
  } while (!(flaw + leak).empty() && trial.now() < limit);
  if (!flaw.empty()) trial.violate(Checker::kHealing, "{}", flaw);
  if (!leak.empty()) trial.violate(Checker::kLeaks, "{}", leak);
  return flaw.empty();
}

void prove_titles(Trial& trial, Library& library) {
  const Config& config = trial.cluster.whole();
  std::vector<std::string> disks = disks_of(config);
  std::erase_if(disks, [&](const std::string& disk) { return config.is_retired(disk); });

  const std::vector<std::string> dead = some_of(trial.dice, disks, config.parity_shards);
  restart_without(trial, dead);
  library.run({.kind = Errand::Kind::kList});
  for (const Library::Edition* edition : library.kept())
    require_whole(trial, *edition, fmt::format("without {}", fmt::join(dead, " and ")));

  const Library::Edition& first = library.editions().front();
  restart_without(trial, some_of(trial.dice, disks, disks.size() - config.data_shards + 1));
  const Time asked = trial.now();
  const auto reply =
      trial.cluster.fetch({"GET", "/watch/" + first.name + ".mp4"}, {}, kAnswerLimit);
  trial.check_clarity(reply);
  if (reply.head.status != 503) {
    trial.violate(Checker::kErrors, "with fewer than M disks, a download got status {} in {:.0f} s",
                  reply.head.status, seconds(trial.now() - asked));
  }
  trial.inject({FaultKind::kHeal, {std::string(kAllTargets)}});
  trial.cluster.run_for(Conditions::kRejoinTime);
  require_whole(trial, first, "though its disks are back");
}

}  // namespace nadcast::chaos
