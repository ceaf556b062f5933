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

Cluster::Cluster(Ports& ports, const GatewaySettings& settings, const NodeConfig& its_manager)
    : name(settings.topology.cluster_of(its_manager)),
      manager(its_manager.name),
      membership(ports, settings, manager, [](auto heartbeat) { heartbeat.setGateway(); }) {}

const Record<wire::Title>* Cluster::find(const std::string& title) const {
  const auto found = titles.find(title);
  return found == titles.end() ? nullptr : &found->second;
}

void Cluster::set_titles(capnp::List<wire::Title>::Reader list) {
  titles.clear();
  replicas = 0;
  for (const auto title : list) {
    if (titles.emplace(title.getName(), title).second && title.getReplica()) ++replicas;
  }
}

Clusters::Clusters(Ports& ports, const GatewaySettings& settings, Calls& calls)
    : ports_(ports), settings_(settings), calls_(calls) {
  for (const NodeConfig& node : settings.topology.nodes) {
    if (node.role == NodeRole::kFileManager)
      all_.push_back(&clusters_.emplace_back(ports, settings, node));
  }
  if (are_several()) poll_all();
}

void Clusters::on_pulse(const std::string& from, wire::Pulse::Reader pulse) {
  const auto cluster = std::ranges::find(clusters_, from, &Cluster::manager);
  if (cluster == clusters_.end()) return;
  cluster->membership.on_pulse(pulse);
  calls_.note_round_trip(from, cluster->membership.round_trip());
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
    calls_.call(clusters[i]->manager, timeout, build,
                [this, gathering, i](const Result<wire::Envelope::Reader>& message) {
                  Answer& answer = gathering->answers[i];
                  if (message) {
                    answer.message = Record<wire::Envelope>(*message);
                  } else {
                    answer.message = fail(blame(*answer.cluster, message.error()));
                  }
                  if (--gathering->awaited == 0) gathering->on_answers(gathering->answers);
                });
  }
}

bool Clusters::is_in_conflict(const std::string& name) const {
  std::optional<TitleId> first;
  for (const Cluster& cluster : clusters_) {
    const Record<wire::Title>* title = cluster.find(name);
    if (!title) continue;
    if (first && first != origin_of(**title)) return true;
    first = origin_of(**title);
  }
  return false;
}

Listing Clusters::name_conflicts() const {
  Listing conflicts;
  std::unordered_map<std::string_view, TitleId> origins;
  std::set<std::string> names;
  for (const Cluster& cluster : clusters_) {
    for (const auto& [name, title] : cluster.titles) {
      const TitleId origin = origin_of(*title);
      if (origins.try_emplace(name, origin).first->second != origin) names.insert(name);
    }
  }
  for (const std::string& name : names) {
    for (const Cluster& cluster : clusters_) {
      if (const auto* title = cluster.find(name)) add_to_listing(conflicts, **title, cluster.name);
    }
  }
  return conflicts;
}

Error Clusters::blame(const Cluster& cluster, Error error) const {
  if (are_several()) error.reason = fmt::format("cluster {}: {}", cluster.name, error.reason);
  return error;
}

void Clusters::poll_all() {
  for (Cluster& cluster : clusters_) {
    if (!std::exchange(cluster.is_being_polled, true)) poll(cluster);
  }
  timer_.after(settings_.heartbeat(), [this] { poll_all(); });
}

void Clusters::poll(Cluster& cluster) {
  calls_.call(
      cluster.manager, kPollTimeout, [](Message& message) { message->setGetSummary(); },
      [this, &cluster](const Result<wire::Envelope::Reader>& answer) {
        cluster.is_up = cluster.is_being_polled = false;
        if (!answer) return;
        const wire::Summary::Reader summary = answer->getSummary();
        cluster.is_up = summary.getProblem().size() == 0;
        cluster.has_titles_at_risk = summary.getTitlesAtRisk() > 0;
        cluster.room.on_reported(summary.getSpare(), ports_.now());
        if (cluster.catalog_version != summary.getCatalog())
          fetch_titles(cluster, summary.getCatalog());
      });
}

void Clusters::fetch_titles(Cluster& cluster, uint64_t version) {
  cluster.is_being_polled = true;
  calls_.call(
      cluster.manager, kPollTimeout, [](Message& message) { message->setListTitles(); },
      [&cluster, version](const Result<wire::Envelope::Reader>& answer) {
        cluster.is_being_polled = false;
        if (!answer) return;
        cluster.set_titles(answer->getTitles());
        cluster.catalog_version = version;
      });
}

}  // namespace nadcast
