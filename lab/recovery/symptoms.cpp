#include "lab/recovery/symptoms.hpp"

#include <nlohmann/json.hpp>

namespace nadcast {
namespace {

// The gateway itself gives up on the file manager after one second.
constexpr Duration kGatewayIsSilentAfter = 1500ms;

}  // namespace

SymptomWatch::SymptomWatch(ClusterClient& cluster, const Config& config, Audience& audience,
                           Duration period)
    : cluster_(cluster), config_(config), audience_(audience), period_(period) {
  ask();
}

void SymptomWatch::ask() {
  cluster_.send({"GET", "/api/status"}, {},
                [this, replies = std::weak_ptr(replies_)](const ClusterClient::Reply& reply) {
                  if (!replies.expired()) on_reply(reply);
                });
  audience_.at(audience_.elapsed() + kGatewayIsSilentAfter, [this, before = *replies_] {
    if (*replies_ == before) note_silence_of(NodeRole::kGateway);
  });
}

void SymptomWatch::on_reply(const ClusterClient::Reply& reply) {
  ++*replies_;
  audience_.at(audience_.elapsed() + period_, [this] { ask(); });
  if (!reply.ok()) return note_silence_of(NodeRole::kGateway);
  const auto status = nlohmann::json::parse(reply.body);
  if (status.at("epoch") == 0 || status.value("problem", "").starts_with("the file manager"))
    return note_silence_of(NodeRole::kFileManager);

  using enum Symptoms::Kind;
  Symptoms::Unwell unwell;
  for (const auto& node : status.at("nodes")) {
    if (node.at("state") != "up") unwell.emplace(node.at("name"), kDown);
  }
  for (const auto& disk : status.at("disks")) {
    if (disk.at("state") != "up") unwell.emplace(disk.at("name"), kDown);
    if (disk.at("slow") == true) unwell.emplace(disk.at("name"), kSlow);
    if (disk.at("bad_shards") > 0) unwell.emplace(disk.at("name"), kDamaged);
  }
  for (const auto& risk : status.at("at_risk")) {
    for (const auto& disk : risk.at("disks_damaged")) unwell.emplace(disk, kDamaged);
  }
  note(std::move(unwell));
}

void SymptomWatch::note(Symptoms::Unwell unwell) {
  if (unwell != changes_.back().unwell)
    changes_.push_back({audience_.elapsed(), std::move(unwell)});
}

void SymptomWatch::note_silence_of(NodeRole role) {
  const auto first = [&](NodeRole its) {
    return std::ranges::find(config_.nodes, its, &NodeConfig::role)->name;
  };
  Symptoms::Unwell unwell = changes_.back().unwell;
  unwell.erase(first(NodeRole::kGateway));
  unwell[first(role)] = Symptoms::Kind::kDown;
  note(std::move(unwell));
}

}  // namespace nadcast
