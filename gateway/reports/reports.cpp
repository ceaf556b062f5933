#include "gateway/reports/reports.hpp"

#include "config/authority.hpp"
#include "gateway/reports/catalog_page.hpp"
#include "gateway/reports/metrics.hpp"
#include "gateway/reports/overhead_json.hpp"
#include "http/api_json.hpp"
#include "http/responses.hpp"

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

// The first cluster's error, if no cluster has answered.
std::optional<Error> failure_of(const std::vector<Clusters::Answer>& answers) {
  const auto has_answered = [](const auto& answer) { return answer.message.has_value(); };
  if (std::ranges::any_of(answers, has_answered)) return std::nullopt;
  return answers.front().message.error();
}

}  // namespace

// A cluster that is down is listed as it was last heard.
void Reports::serve_catalog(const Exchange& exchange, const Target& target) {
  const Result<ListQuery> query = ListQuery::parse(target);
  if (!query) return respond_error(exchange, query.error());
  const auto respond_with = [=, this,
                             clusters = clusters_.all()](const std::vector<Result<>>& outcomes) {
    if (std::ranges::none_of(outcomes, &Result<>::has_value))
      return respond_error(exchange, outcomes.front().error());
    std::string silent;
    for (size_t i = 0; i < clusters.size(); ++i) {
      if (!outcomes[i]) silent += (silent.empty() ? "" : ", ") + clusters[i]->name;
    }
    const CatalogPage page = page_of_catalog(clusters_, *query);
    const Bytes body = Bytes::copy_of(titles_json(page));
    HttpResponseHead head = make_head(200, kJsonType, body.size());
    if (!silent.empty()) head.headers[kSilentClustersHeader] = silent;
    if (page.total) head.headers[kTotalHeader] = std::to_string(*page.total);
    respond(exchange, std::move(head), body);
  };
  clusters_.catch_up(clusters_.all(), respond_with);
}

void Reports::serve_status(const Exchange& exchange, bool with_streams) {
  with_statuses([=, this](const std::vector<StatusOfCluster>& statuses) {
    respond_json(exchange, 200,
                 status_json(settings_, statuses, clusters_.name_conflicts(),
                             replication_.replicas_wanted(), with_streams));
  });
}

void Reports::serve_health(const Exchange& exchange) {
  with_statuses([this, exchange](const std::vector<StatusOfCluster>& statuses) {
    respond_json(exchange, health_of(statuses) == "unavailable" ? 503 : 200,
                 health_json(statuses, clusters_.name_conflicts()));
  });
}

void Reports::serve_overhead(const Exchange& exchange) {
  ask_overheads([this, exchange](const std::vector<Clusters::Answer>& answers) {
    if (const auto failure = failure_of(answers)) return respond_error(exchange, *failure);
    respond_json(exchange, 200, overhead_json(settings_, overheads_in(answers)));
  });
}

// It answers whatever is down: that is when it is needed.
void Reports::serve_metrics(const Exchange& exchange) {
  ask_overheads([this, exchange](const std::vector<Clusters::Answer>& answers) {
    with_statuses([=, this](const std::vector<StatusOfCluster>& statuses) {
      respond(exchange, 200, kMetricsType,
              metrics_text(settings_, statuses, overheads_in(answers), clusters_.name_conflicts()));
    });
  });
}

void Reports::ask_overheads(Clusters::OnAnswers on_answers) {
  clusters_.ask(
      clusters_.all(), std::max<Duration>(answer_timeout(), 1500ms),
      [](Message& message) { message->setGetOverhead(); }, std::move(on_answers));
}

void Reports::with_statuses(std::function<void(const std::vector<StatusOfCluster>&)> use) {
  const auto report = [this, use = std::move(use)](const std::vector<Clusters::Answer>& answers) {
    std::deque<Record<wire::Status>> made_up;
    std::vector<StatusOfCluster> statuses;
    statuses.reserve(answers.size());
    for (const auto& [cluster, message] : answers) {
      statuses.push_back({cluster->name, message ? (*message)->getStatus()
                                                 : *made_up.emplace_back(
                                                       status_without_manager(message.error()))});
    }
    use(statuses);
  };
  clusters_.ask(
      clusters_.all_in_map(), kStatusTimeout, [](Message& message) { message->setGetStatus(); },
      [this, report](const std::vector<Clusters::Answer>& answers) {
        hear_new_catalogs(answers, [report, answers] { report(answers); });
      });
}

// So that a cluster is not called well before its names have been compared with the others'.
void Reports::hear_new_catalogs(const std::vector<Clusters::Answer>& statuses, const Task& then) {
  std::vector<Cluster*> unheard;
  for (const auto& [cluster, message] : statuses) {
    if (clusters_.are_several() && !cluster->catalog.is_known() && message &&
        (*message)->getStatus().getProblem().size() == 0)
      unheard.push_back(cluster);
  }
  clusters_.catch_up(unheard, [then](const auto& /*outcomes*/) { then(); });
}

// Without a file manager, only this gateway is known to be up.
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

// One lost cluster must not hold up the others' answers for long.
Duration Reports::answer_timeout() const {
  return clusters_.are_several() ? kStatusTimeout : kCallTimeout;
}

}  // namespace nadcast
