#include "filemanager/replicas.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

constexpr Duration kBackoffAfterFailure = 20s;

}  // namespace

Replicas::Replicas(Ports& ports, Journal& journal, const ManagerSettings& settings,
                   const Roster& roster, Catalog& catalog, const Admission& admission)
    : ports_(ports),
      journal_(journal),
      settings_(settings),
      roster_(roster),
      catalog_(catalog),
      admission_(admission) {}

void Replicas::on_wishes(const std::string& from, capnp::List<wire::Wish>::Reader wishes) {
  const NodeConfig* node = settings_.map.all().node_of(from);
  if (!roster_.is_alive(from) && (!node || node->role != NodeRole::kFileManager)) return;
  Wishes& its = wishes_[from] = {.heard = ports_.now()};
  for (const auto wish : wishes)
    its.list.emplace_back(TitleId{wish.getOrigin()}, wish.getManager());
  give_out_jobs();
}

void Replicas::on_progress(wire::HealProgress::Reader progress) {
  const auto job = jobs_.find(progress.getJob());
  if (job == jobs_.end()) return;
  job->second.on_progress(progress, ports_.now());
}

void Replicas::on_ended(wire::HealEnded::Reader ended) {
  if (!jobs_.contains(ended.getJob())) return;
  end(ended.getJob(), ended.hasRefusal() ? fail(Error::from(ended.getRefusal())) : Result<>());
  give_out_jobs();
}

void Replicas::drop_if_idle(const std::string& gateway, capnp::List<uint64_t>::Reader origins) {
  if (!roster_.is_alive(gateway)) return;
  const Time now = ports_.now();
  Cold& cold = cold_[gateway] = {.heard = now};
  for (const uint64_t number : origins) cold.origins.insert(TitleId{number});
  for (const TitleId origin : cold.origins) {
    const TitleRef title = catalog_.find_by_origin(origin);
    if (!title || !title->is_replica()) continue;
    Time& since = idle_since_.try_emplace(origin, now).first->second;
    if (now - since < from_seconds(settings_.replica_idle_s) || !is_cold_to_all(origin)) continue;
    since = now;
    if (admission_.is_watched(title->id)) continue;
    // By its copies' ids, as a tombstone for the origin would keep it out for good.
    while (const TitleRef copy = catalog_.find_by_origin(origin)) catalog_.remove(copy->id);
    journal_.note(
        {"replica", title->name, fmt::format("dropped the replica of \"{}\"", title->name)});
  }
}

// Each gateway counts only its own requests.
bool Replicas::is_cold_to_all(TitleId origin) const {
  return std::ranges::all_of(settings_.map.own().nodes, [&](const NodeConfig& node) {
    if (node.role != NodeRole::kGateway || !roster_.is_alive(node.name)) return true;
    const auto cold = cold_.find(node.name);
    return cold != cold_.end() && cold->second.origins.contains(origin);
  });
}

void Replicas::tick() {
  const Time now = ports_.now();
  const Time oldest = now - settings_.down_after();
  std::erase_if(wishes_, [&](const auto& entry) { return entry.second.heard < oldest; });
  std::erase_if(cold_, [&](const auto& entry) { return entry.second.heard < oldest; });
  std::erase_if(not_before_, [&](const auto& entry) { return entry.second <= now; });
  std::erase_if(idle_since_, [&](auto& entry) { return !catalog_.find_by_origin(entry.first); });
  for (const auto& [id, job] : std::map(jobs_)) {
    if (job.heard < oldest) end(id, fail(Cause::UNAVAILABLE, job.node + " dropped the work"));
  }
}

void Replicas::write_status(wire::Status::Builder status) const {
  auto list = status.initReplications(count_of(jobs_));
  unsigned i = 0;
  for (const auto& [id, job] : jobs_) {
    auto shown = list[i++];
    job.write_to(shown);
    shown.setManager(job.wish.second);
  }
}

// One for each network node, beside any healing that it has.
void Replicas::give_out_jobs() {
  for (const std::string& node : roster_.network_nodes_for_work()) {
    if (std::ranges::any_of(jobs_, [&](const auto& job) { return job.second.node == node; }))
      continue;
    const std::optional<Wish> wish = take_wish();
    if (!wish) return;
    const TitleRef title = catalog_.find_by_origin(wish->first);
    const uint64_t id = ports_.random_id();
    jobs_[id] = {{title->name, node, ports_.now()}, *wish};
    not_before_[*wish] = Time::max();

    Message message;
    auto order = message->initHeal();
    order.setJob(id);
    order.setTitle(*title->record);
    order.setReplicate(wish->second);
    ports_.send(node, message);
  }
}

std::optional<Replicas::Wish> Replicas::take_wish() {
  for (auto& [gateway, wishes] : wishes_) {
    while (!wishes.list.empty()) {
      Wish wish = std::move(wishes.list.front());
      wishes.list.pop_front();
      const TitleRef title = catalog_.find_by_origin(wish.first);
      if (title && !may_grow(*title->record) && !is_resumable(*title->record) &&
          !not_before_.contains(wish))
        return wish;
    }
  }
  return std::nullopt;
}

// After a success, until the gateways have seen it.
void Replicas::end(uint64_t id, const Result<>& result) {
  const Job job = std::move(jobs_.extract(id).mapped());
  not_before_[job.wish] = ports_.now() + (result ? settings_.down_after() : kBackoffAfterFailure);
  journal_.note({"replica", job.title_name,
                 result ? fmt::format("replicated \"{}\" to {}", job.title_name, job.wish.second)
                        : fmt::format("cannot replicate \"{}\" to {}: {}", job.title_name,
                                      job.wish.second, result.error().reason),
                 !result});
}

}  // namespace nadcast
