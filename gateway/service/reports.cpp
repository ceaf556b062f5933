#include "gateway/service/reports.hpp"

#include "gateway/http/api_json.hpp"
#include "gateway/http/metrics.hpp"
#include "gateway/http/overhead_json.hpp"
#include "gateway/http/responses.hpp"

namespace nadcast {
namespace {

constexpr Duration kStatusTimeout = 1s;

std::vector<OverheadOfCluster> overheads_in(const std::vector<Clusters::Answer>& answers) {
  std::vector<OverheadOfCluster> overheads;
  for (const auto& [cluster, message] : answers) {
    if (message) overheads.push_back({cluster->name, (*message)->getOverhead()});
  }
  return overheads;
}

// Unless any cluster has answered.
std::optional<Error> failure_of(const std::vector<Clusters::Answer>& answers) {
  const auto has_answered = [](const auto& answer) { return answer.message.has_value(); };
  if (std::ranges::any_of(answers, has_answered)) return std::nullopt;
  return answers.front().message.error();
}

}  // namespace

// A cluster that is down is listed as it was last heard.
void Reports::serve_catalog(const Exchange& exchange, Kinds kinds) {
  const auto respond_with = [exchange, kinds](const std::vector<Clusters::Answer>& answers) {
    if (const auto failure = failure_of(answers)) return respond_error(exchange, *failure);
    std::map<std::string, Listed> titles;
    const auto list = [&](wire::Title::Reader title, const Cluster& cluster) {
      if (!(is_file(title) ? kinds.files : kinds.titles)) return;
      Listed& listed = titles.try_emplace(title.getName(), title).first->second;
      if (!title.getReplica()) listed.title = title;
      listed.clusters.insert(title.getReplica() ? listed.clusters.end() : listed.clusters.begin(),
                             cluster.name);
    };
    for (const auto& [cluster, message] : answers) {
      if (message) {
        for (const auto title : (*message)->getTitles()) list(title, *cluster);
      } else {
        for (const auto& [name, title] : cluster->titles) list(*title, *cluster);
      }
    }
    respond_json(exchange, 200, titles_json(titles));
  };
  clusters_.ask(
      clusters_.all(), patience(), [](Message& message) { message->setListTitles(); },
      respond_with);
}

void Reports::serve_status(const Exchange& exchange, bool with_streams) {
  with_statuses([=, this](const std::vector<StatusOfCluster>& statuses) {
    respond_json(exchange, 200,
                 status_json(config_, statuses, replication_.replicas_wanted(), with_streams));
  });
}

void Reports::serve_health(const Exchange& exchange) {
  with_statuses([exchange](const std::vector<StatusOfCluster>& statuses) {
    respond_json(exchange, health_of(statuses) == "unavailable" ? 503 : 200, health_json(statuses));
  });
}

void Reports::serve_overhead(const Exchange& exchange) {
  ask_overheads([this, exchange](const std::vector<Clusters::Answer>& answers) {
    if (const auto failure = failure_of(answers)) return respond_error(exchange, *failure);
    respond_json(exchange, 200, overhead_json(config_, overheads_in(answers)));
  });
}

// It answers whatever is down: that is when it is needed.
void Reports::serve_metrics(const Exchange& exchange) {
  ask_overheads([this, exchange](const std::vector<Clusters::Answer>& answers) {
    with_statuses([=, this](const std::vector<StatusOfCluster>& statuses) {
      respond(exchange, 200, kMetricsType, metrics_text(config_, statuses, overheads_in(answers)));
    });
  });
}

void Reports::ask_overheads(Clusters::OnAnswers on_answers) {
  clusters_.ask(
      clusters_.all(), std::max<Duration>(patience(), 1500ms),
      [](Message& message) { message->setGetOverhead(); }, std::move(on_answers));
}

void Reports::with_statuses(std::function<void(const std::vector<StatusOfCluster>&)> use) {
  clusters_.ask(
      clusters_.all(), kStatusTimeout, [](Message& message) { message->setGetStatus(); },
      [this, use = std::move(use)](const std::vector<Clusters::Answer>& answers) {
        std::deque<Record<wire::Status>> made_up;
        std::vector<StatusOfCluster> statuses;
        statuses.reserve(answers.size());
        for (const auto& [cluster, message] : answers) {
          statuses.push_back({cluster->name, message ? (*message)->getStatus()
                                                     : *made_up.emplace_back(status_without_manager(
                                                           message.error()))});
        }
        use(statuses);
      });
}

// All that we then know to be up is ourselves.
Record<wire::Status> Reports::status_without_manager(const Error& error) const {
  Message message;
  auto status = message->initStatus();
  status.setProblem(error.reason);
  auto self = status.initActors(1)[0];
  self.setName(ports_.name());
  self.setUp(true);
  self.setProcessId(ports_.process_id());
  return Record<wire::Status>(status.asReader());
}

// One lost cluster must not hold up the word of the others for long.
Duration Reports::patience() const {
  return clusters_.are_several() ? kStatusTimeout : kCallTimeout;
}

}  // namespace nadcast
