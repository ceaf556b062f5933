#include "gateway/replication.hpp"

#include <cmath>

namespace nadcast {
namespace {

// A title must fall this far below what made it popular, or those at the edge would come and go.
constexpr size_t kColdFactor = 2;

// Requests have aged a little by the time that they are counted.
constexpr double kAgeing = 0.5;

bool holds(const Cluster& cluster, TitleId origin, const std::string& name) {
  const Record<wire::Title>* title = cluster.find(name);
  return title && origin_of(**title) == origin;
}

}  // namespace

Replication::Replication(Ports& ports, const GatewaySettings& settings, const Clusters& clusters)
    : ports_(ports), settings_(settings), clusters_(clusters) {
  tick();
}

void Replication::note_requests(wire::Title::Reader title, double count) {
  // A replica would miss what is added to the first kind, and the second has been replaced.
  if (!is_resumable(title) && !is_hidden_name(title.getName().cStr()))
    note(origin_of(title), title.getName(), count);
}

void Replication::note_viewers(wire::Found::Reader found, double count) {
  note_requests(found.getTitle(), count);
  if (is_resumable(found.getTitle()) || is_hidden_name(found.getTitle().getName().cStr())) return;
  for (const auto rendition : found.getRenditions())
    note(TitleId{rendition.getOrigin()},
         rendition_name(found.getTitle().getName(), rendition.getHeight()), count);
}

void Replication::note(TitleId origin, const std::string& name, double count) {
  if (!clusters_.are_several()) return;
  popularity_.note_request(origin, ports_.now(), count);
  asked_[origin] = {name, ports_.now()};
}

size_t Replication::replicas_wanted() {
  size_t wanted = 0;
  for (const auto& [manager, wishes] : wishes_by_manager()) wanted += wishes.size();
  return wanted;
}

void Replication::tick() {
  for (const auto& [manager, wishes] : wishes_by_manager()) {
    Message message;
    auto list = message->initReplicate(count_of(wishes));
    for (unsigned i = 0; i < list.size(); ++i) {
      list[i].setOrigin(raw(wishes[i].origin));
      list[i].setManager(wishes[i].target->manager());
    }
    ports_.send(manager, message);
  }
  const size_t quota = titles_to_replicate();
  for (const Cluster* cluster : clusters_.all()) drop_cold_replicas(*cluster, quota);
  timer_.after(settings_.heartbeat(), [this] { tick(); });
}

// With a share of 1, as in the paper, a cluster has as many replicas as titles of its own.
size_t Replication::titles_to_replicate() const {
  if (!settings_.replicate) return 0;
  double titles = 0;
  for (const Cluster* cluster : clusters_.all())
    titles += static_cast<double>(cluster->catalog.by_name().size() - cluster->catalog.replicas());
  const double each = std::max(titles, 0.0) / static_cast<double>(clusters_.all().size());
  return static_cast<size_t>(std::ceil(settings_.replica_share * each));
}

std::map<std::string, std::vector<Replication::Wish>> Replication::wishes_by_manager() {
  std::map<std::string, std::vector<Wish>> wishes;
  std::vector<TitleId> removed;
  const size_t last_rank = std::min(titles_to_replicate(), popularity_.size());
  for (size_t rank = 1; rank <= last_rank; ++rank) {
    const TitleId origin = popularity_.at_rank(rank);
    if (popularity_.requests(origin, ports_.now()) + kAgeing < settings_.replicate_after) break;
    const auto& [name, last] = asked_.at(origin);
    const auto has_it = [&, &its = name](const Cluster* one) { return holds(*one, origin, its); };
    if (std::ranges::none_of(clusters_.all(), has_it) &&
        ports_.now() - last > settings_.down_after())
      removed.push_back(origin);
    const Cluster* source = source_of(origin, name);
    if (source && is_live(**source->find(name))) continue;
    for (const Cluster* target : clusters_.all()) {
      if (source && target->is_up && target->catalog.is_known() && !target->find(name))
        wishes[source->manager()].push_back({origin, target});
    }
  }
  for (const TitleId origin : removed) {
    popularity_.forget(origin);
    asked_.erase(origin);
  }
  return wishes;
}

// Of those that are up: one without titles at risk, and the one that it was put in, if possible.
// Null if there is none.
const Cluster* Replication::source_of(TitleId origin, const std::string& name) const {
  const auto merit_of = [&](const Cluster* cluster) {
    return std::pair(!cluster->has_titles_at_risk, !(*cluster->find(name))->getReplica());
  };
  const Cluster* source = nullptr;
  for (const Cluster* cluster : clusters_.all()) {
    if (!cluster->is_up || !holds(*cluster, origin, name)) continue;
    if (!source || merit_of(cluster) > merit_of(source)) source = cluster;
  }
  return source;
}

bool Replication::is_cold(TitleId origin, size_t quota) const {
  return popularity_.rank_of(origin) > kColdFactor * quota ||
         popularity_.requests(origin, ports_.now()) * kColdFactor * kColdFactor <
             settings_.replicate_after;
}

// Only while the title's own cluster is up and has all its redundancy.
void Replication::drop_cold_replicas(const Cluster& cluster, size_t quota) {
  if (!cluster.is_up || cluster.catalog.replicas() == 0) return;
  std::vector<TitleId> origins;
  for (const auto& [name, title] : cluster.catalog.by_name()) {
    const TitleId origin = title->origin;
    if (!title->is_replica() || !is_cold(origin, quota)) continue;
    const Cluster* home = source_of(origin, name);
    if (home && !(*home->find(name))->getReplica() && !home->has_titles_at_risk)
      origins.push_back(origin);
  }
  if (origins.empty()) return;
  Message message;
  write_ids(message->initDropReplicas(count_of(origins)), origins);
  ports_.send(cluster.manager(), message);
}

}  // namespace nadcast
