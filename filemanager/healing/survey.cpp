#include "filemanager/healing/survey.hpp"

#include <algorithm>
#include <ranges>

namespace nadcast {
namespace {

// Beyond this it is as quick to look at all.
constexpr size_t kMostChanges = 100'000;

}  // namespace

void Survey::clear_doubt_about(const std::string& disk) {
  if (!in_doubt_.contains(disk) || !catalog_.copies().is_current_on(disk)) return;
  if ((*roster_.members().at(disk).report)->getUnaudited() == 0) in_doubt_.erase(disk);
}

void Survey::on_title_changed(const std::string& name) {
  if (view_) view_->changed.insert(name);
  if (view_ && view_->changed.size() > kMostChanges) view_.reset();
}

Survey::Risks Survey::risks(size_t most_listed) {
  const View& view = look();
  Risks risks{view.at_risk.size(), view.lacking_a_stripe};
  const std::map<std::string, Risk> passing = passing_risks(view);
  for (const auto& [rank, risk] : view.at_risk | std::views::take(most_listed)) {
    if (!passing.contains(rank.second)) risks.worst.push_back(risk);
  }
  for (const auto& [name, risk] : passing) {
    const auto margin = view.margins.find(name);
    if (margin == view.margins.end() || !view.at_risk.contains({margin->second, name}))
      ++risks.titles;
    risks.worst.push_back(risk);
  }
  std::ranges::sort(risks.worst, {}, [](const Risk& risk) {
    return std::pair(risk.margin(), std::string_view(risk.title->name));
  });
  risks.worst.resize(std::min(risks.worst.size(), most_listed));
  return risks;
}

void Survey::for_each_beyond_r(const std::function<void(const Risk&)>& visit) {
  const View& view = look();
  const std::map<std::string, Risk> passing = passing_risks(view);
  for (const auto& [rank, risk] : view.at_risk) {
    if (rank.first >= 0) break;
    if (!passing.contains(rank.second)) visit(risk);
  }
  for (const auto& [name, risk] : passing) {
    if (risk.margin() < 0) visit(risk);
  }
}

// By name: the few that heartbeats list as damaged, and those that have an old copy.
std::map<std::string, Survey::Risk> Survey::passing_risks(const View& view) const {
  std::map<std::string, Risk> risks;
  // Viewers may still be on an old copy, and have only what is left of its redundancy.
  for (const TitleId id : catalog_.old_copies()) {
    const TitleRef copy = catalog_.find(id);
    Risk risk = risk_to(catalog_.find_by_origin(copy->origin), view.conditions);
    if (risk.disks_down.empty()) risk.disks_down = risk_to(copy, view.conditions).disks_down;
    if (!risk.disks_down.empty()) risks.try_emplace(copy->name, std::move(risk));
  }
  for (const std::string& disk : view.conditions.disks_up) {
    if (std::ranges::count(view.conditions.doubted, disk) > 0) continue;
    for (const auto damage : (*roster_.members().at(disk).report)->getDamage()) {
      const TitleRef title = catalog_.find_current(TitleId{damage.getTitle()});
      if (!title || !title->layout.includes(disk)) continue;
      if (!risks.contains(title->name)) risks[title->name] = risk_to(title, view.conditions);
      risks[title->name].disks_damaged.push_back(disk);
    }
  }
  return risks;
}

bool Survey::can_serve() {
  const View& view = look();
  const size_t titles =
      catalog_.by_name().size() - std::min(catalog_.namings_kept(), catalog_.by_name().size());
  if (titles == 0)
    return view.conditions.disks_up.size() >= settings_.data_shards + settings_.parity_shards;
  return view.lacking_a_stripe < titles;
}

Survey::View& Survey::look() {
  Conditions now{settings_.map.all().version, roster_.disks_up(), roster_.disks_refusing_writes()};
  for (const std::string& disk : now.disks_up) {
    const wire::DiskReport::Reader report = **roster_.members().at(disk).report;
    if (in_doubt_.contains(disk) || report.getDamagedTitles() > report.getDamage().size())
      now.doubted.push_back(disk);
  }
  const bool is_valid = view_ && view_->conditions == now;
  if (is_valid && view_->changed.empty()) return *view_;

  const Placement placement(settings_, roster_);
  if (!is_valid) {
    View& view = view_.emplace(std::move(now));
    for (const auto& [name, title] : catalog_.by_name()) enter(view, title, placement);
    return view;
  }
  View& view = *view_;
  for (const std::string& name : std::exchange(view.changed, {})) {
    if (const auto margin = view.margins.extract(name)) {
      const auto risk = view.at_risk.extract({margin.mapped(), name});
      view.lacking_a_stripe -= risk && risk.mapped().lacks_a_stripe ? 1 : 0;
      view.misplaced.erase({margin.mapped(), name});
    }
    if (const TitleRef title = catalog_.find(name)) enter(view, title, placement);
  }
  return view;
}

void Survey::enter(View& view, const TitleRef& title, const Placement& placement) const {
  Risk risk = risk_to(title, view.conditions);
  // A naming has no shards to lose.
  const bool is_at_risk =
      !title->is_naming() && (!risk.disks_down.empty() || !risk.disks_damaged.empty());
  const bool is_misplaced =
      settings_.heals && !title->is_live() && placement.is_misplaced(title->layout);
  if (!is_at_risk && !is_misplaced) return;
  const Rank rank{is_at_risk ? risk.margin() : INT64_MAX, title->name};
  view.margins[title->name] = rank.first;
  view.lacking_a_stripe += is_at_risk && risk.lacks_a_stripe ? 1 : 0;
  if (is_misplaced) view.misplaced.emplace(rank, title);
  if (is_at_risk) view.at_risk.emplace(rank, std::move(risk));
}

Survey::Risk Survey::risk_to(const TitleRef& title, const Conditions& conditions) const {
  Risk risk{title};
  std::vector<uint32_t> lost;
  for (uint32_t position = 0; position < title->layout.size(); ++position) {
    const std::string& disk = title->layout.ring()[position].disk;
    if (std::ranges::count(conditions.doubted, disk) > 0) risk.disks_damaged.push_back(disk);
    if (roster_.is_up(disk)) continue;
    risk.disks_down.push_back(disk);
    lost.push_back(position);
  }
  risk.lacks_a_stripe = !lost.empty() && !title->is_readable_without(lost);
  return risk;
}

}  // namespace nadcast
