#include "lab/chaos/trial.hpp"

#include "actors/faults/fault_json.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast::chaos {

std::string_view name_of(Checker checker) {
  constexpr std::array kNames{"stalls",  "bytes",   "errors",  "durability",
                              "removal", "ledger",  "leaks",   "admission",
                              "service", "healing", "crashes", "managers"};
  return kNames.at(static_cast<size_t>(checker));
}

Trial::Trial(const Plan& its_plan, Log log)
    : plan(its_plan),
      cluster(plan.cluster, plan.seed, plan.joiners),
      dice(plan.seed + 1),
      log_(std::move(log)) {
  cluster.host().tap_log(
      [this](const std::string& actor, const std::string& line) { note(actor, line); });
  // Titles this small lie on one cylinder, where a model would never seek. So each access takes
  // nearly what admission books for it, and a cluster that is full on paper is really full.
  if (const DriveModel* model = *find_drive_model(plan.cluster.device))
    cluster.host().set_access_time(model->speed().access * 95 / 100);
}

void Trial::inject(const Fault& fault) {
  note("FAULT", describe(fault));
  conditions.on_fault(fault, now());
  if (const Result<> injected = cluster.inject(fault); !injected)
    throw std::logic_error(describe(fault) + " was refused: " + injected.error().reason);
}

void Trial::note(std::string_view who, std::string_view line) const {
  if (log_) log_(now() - began_, who, line);
}

void Trial::check_clarity(const ClusterClient::Reply& reply) {
  if (!reply.complete || reply.head.status < 400) return;
  const unsigned status = reply.head.status;
  const Json body = Json::parse(reply.body, nullptr, /*allow_exceptions=*/false);
  const bool says_why = body.contains("error") && body["error"].is_string() &&
                        !body["error"].get<std::string>().empty();
  if (says_why && (status == 404 || status == 409 || status == 503 || status == 507)) return;
  violate(Checker::kErrors, "{} got status {}: {}", reply.url, status, reply.problem());
}

void Trial::add_violation(Checker checker, std::string what) {
  note("VIOLATION", fmt::format("{}: {}", name_of(checker), what));
  if (++findings.counts[checker] <= Findings::kMostDetails)
    findings.details.push_back({checker, now() - began_, std::move(what)});
}

}  // namespace nadcast::chaos
