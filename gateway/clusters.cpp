#include "gateway/clusters.hpp"

#include <fmt/core.h>

#include <set>
#include <unordered_map>

namespace nadcast {
namespace {

constexpr Duration kPollTimeout = 1s;

// From the redirect until the file manager has the viewer's ticket.
constexpr Duration kTimeToArrive = 50ms;
constexpr size_t kMostOnTheirWay = 100'000;

}  // namespace

void Room::on_reported(int64_t streams, Time now) {
  while (!lately_sent_.empty() && lately_sent_.front() < now - kTimeToArrive)
    lately_sent_.pop_front();
  streams_ = streams - std::ssize(lately_sent_);
}

void Room::on_viewer_sent(Time now) {
  --streams_;
  if (lately_sent_.size() == kMostOnTheirWay) lately_sent_.pop_front();
  lately_sent_.push_back(now);
}

void Room::on_viewer_withdrawn() {
  ++streams_;
  if (!lately_sent_.empty()) lately_sent_.pop_back();
}

Cluster::Cluster(Ports& ports, const GatewaySettings& settings, std::string its_name,
                 Membership::Hooks hooks)
    : name(std::move(its_name)),
      membership(ports, settings, settings.map, name, std::move(hooks)) {}

const Record<wire::Title>* Cluster::find(const std::string& title) const {
  const auto found = catalog.by_name().find(title);
  return found == catalog.by_name().end() ? nullptr : &found->second->record;
}

Clusters::Clusters(Ports& ports, const GatewaySettings& settings, Calls& calls)
    : ports_(ports), settings_(settings), calls_(calls) {
  follow_map();
  catch_up_soon();
}

std::vector<Cluster*> Clusters::all_in_map() {
  std::vector<Cluster*> clusters = all_;
  for (const std::string& name : settings_.map.all().clusters()) {
    if (std::ranges::count(all_, name, &Cluster::name) == 0) clusters.push_back(find(name));
  }
  return clusters;
}

Cluster* Clusters::find(const std::string& name) {
  const auto found = std::ranges::find(clusters_, name, &Cluster::name);
  const bool is_in_map = !settings_.map.all().managers_of(name).empty();
  return found == clusters_.end() || !is_in_map ? nullptr : &*found;
}

void Clusters::on_message(wire::Envelope::Reader message) {
  for (Cluster* cluster : all_in_map()) {
    Membership& membership = cluster->membership;
    membership.on_message(message);
    if (message.isPulse() && message.getFrom() == membership.file_manager())
      calls_.note_round_trip(membership.file_manager(), membership.round_trip());
  }
}

void Clusters::on_map(ClusterMap map) {
  Cluster* cluster = find(map.cluster);
  if (!cluster || (cluster->map && map.version < cluster->map->version &&
                   map.cluster_id == cluster->map->cluster_id))
    return;
  cluster->map = std::move(map);
  ClusterMap merged = all_.front()->map.value_or(settings_.map.all());
  const std::vector<std::string> founded = merged.founded;
  for (const Cluster& other : clusters_) {
    if (other.map && other.name != merged.cluster && !merged.managers_of(other.name).empty())
      merged.learn_from(*other.map);
  }
  if (!founded.empty()) merged.founded = founded;
  settings_.map.set(std::move(merged), ports_);
  follow_map();
}

void Clusters::follow_map() {
  for (const std::string& name : settings_.map.all().clusters()) {
    if (find(name)) continue;
    const size_t index = clusters_.size();
    clusters_.emplace_back(
        ports_, settings_, name,
        Membership::Hooks{.report = [](auto heartbeat) { heartbeat.setGateway(); },
                          .on_map = [this](ClusterMap map) { on_map(std::move(map)); },
                          .on_failover =
                              [this, index] {
                                calls_.repeat_to(clusters_[index].membership);
                                catch_up_soon();
                              }});
  }
  std::vector<Cluster*> founded;
  for (const std::string& name : settings_.map.all().founded) {
    if (Cluster* cluster = find(name)) founded.push_back(cluster);
  }
  if (!founded.empty()) all_ = std::move(founded);
  if (are_several() && !timer_.pending()) poll_all();
}

void Clusters::ask(const std::vector<Cluster*>& clusters, Duration timeout,
                   const Calls::Build& build, OnAnswers on_answers) {
  if (clusters.empty()) return on_answers({});
  struct Gathering {
    std::vector<Answer> answers;
    size_t awaited;
    OnAnswers on_answers;
  };
  const auto gathering =
      std::make_shared<Gathering>(std::vector<Answer>(), clusters.size(), std::move(on_answers));
  for (Cluster* cluster : clusters) gathering->answers.push_back({cluster, fail(Error())});
  for (size_t i = 0; i < clusters.size(); ++i) {
    calls_.call(
        clusters[i]->membership, timeout, build,
        [this, gathering, i, known = all_.size()](const Result<wire::Envelope::Reader>& message) {
          Answer& answer = gathering->answers[i];
          if (message && message->isFound() && !message->getFound().hasTitle() &&
              message->getFound().getClusters() > known) {
            answer.message = fail(lack_of_map());
          } else if (message) {
            answer.message = without_outdated(*message);
          } else {
            answer.message = fail(blame(*answer.cluster, message.error()));
          }
          if (--gathering->awaited == 0) gathering->on_answers(gathering->answers);
        });
  }
}

Error Clusters::lack_of_map() {
  return {Cause::UNAVAILABLE, "this gateway has yet to learn of a cluster that has joined"};
}

bool Clusters::is_removed(TitleId origin) const {
  return are_several() && std::ranges::any_of(all_, [&](const Cluster* cluster) {
           return cluster->catalog.has_removed(origin);
         });
}

bool Clusters::is_outdated(wire::Title::Reader title) const {
  const TitleId origin = origin_of(title);
  const auto has_later_name = [&](const Cluster* cluster) {
    const TitleRef its = cluster->catalog.find_by_origin(origin);
    return its && its->record->getNamedAt() > title.getNamedAt() &&
           its->name != title.getName().cStr();
  };
  return is_removed(origin) || (are_several() && std::ranges::any_of(all_, has_later_name));
}

const Record<wire::Title>* Clusters::heard_in(const Cluster& cluster,
                                              const std::string& name) const {
  const Record<wire::Title>* title = cluster.find(name);
  return title && !is_outdated(**title) ? title : nullptr;
}

Record<wire::Envelope> Clusters::without_outdated(wire::Envelope::Reader answer) const {
  if (!answer.isFound() || !answer.getFound().hasTitle() ||
      !is_outdated(answer.getFound().getTitle()))
    return Record<wire::Envelope>(answer);
  Message message;
  message->setFound(answer.getFound());
  message->getFound().disownTitle();
  return Record<wire::Envelope>(message->asReader());
}

bool Clusters::is_in_conflict(const std::string& name) const {
  std::optional<TitleId> first;
  for (const Cluster* cluster : all_) {
    const Record<wire::Title>* title = heard_in(*cluster, name);
    if (!title) continue;
    if (first && first != origin_of(**title)) return true;
    first = origin_of(**title);
  }
  return false;
}

Listing Clusters::name_conflicts() const {
  Listing conflicts;
  if (!are_several()) return conflicts;
  std::unordered_map<std::string_view, TitleId> origins;
  std::set<std::string> names;
  for (const Cluster* cluster : all_) {
    for (const auto& [name, title] : cluster->catalog.by_name()) {
      if (origins.try_emplace(name, title->origin).first->second != title->origin &&
          is_in_conflict(name))
        names.insert(name);
    }
  }
  for (const std::string& name : names) {
    for (const Cluster* cluster : all_) {
      if (const auto* title = heard_in(*cluster, name))
        add_to_listing(conflicts, **title, cluster->name);
    }
  }
  return conflicts;
}

Error Clusters::blame(const Cluster& cluster, Error error) const {
  if (are_several()) error.reason = fmt::format("cluster {}: {}", cluster.name, error.reason);
  return error;
}

void Clusters::poll_all() {
  for (Cluster* cluster : all_) {
    if (!std::exchange(cluster->is_being_polled, true)) poll(*cluster);
  }
  timer_.after(settings_.heartbeat(), [this] { poll_all(); });
}

void Clusters::poll(Cluster& cluster) {
  calls_.call(
      cluster.membership, kPollTimeout, [](Message& message) { message->setGetSummary(); },
      [this, &cluster](const Result<wire::Envelope::Reader>& answer) {
        cluster.is_up = cluster.is_being_polled = false;
        if (!answer) return;
        const wire::Summary::Reader summary = answer->getSummary();
        cluster.is_up = summary.getProblem().size() == 0;
        cluster.has_titles_at_risk = summary.getTitlesAtRisk() > 0;
        cluster.room.on_reported(summary.getSpare(), ports_.now());
        cluster.has_log = summary.getHasLog();
        if (cluster.catalog_version == summary.getCatalog() || !cluster.next_reading_for.empty())
          return;
        catch_up({&cluster}, [&cluster, version = summary.getCatalog()](const auto& outcomes) {
          if (outcomes[0]) cluster.catalog_version = version;
        });
      });
}

}  // namespace nadcast
