#include "filemanager/healing/survey.hpp"

#include <algorithm>

#include "filemanager/placement.hpp"

namespace nadcast {

void Survey::clear_doubt_about(const std::string& disk) {
  if (!in_doubt_.contains(disk) || !catalog_.is_current_on(disk)) return;
  if ((*roster_.members().at(disk).report)->getUnaudited() == 0) in_doubt_.erase(disk);
}

std::vector<Survey::Risk> Survey::risks() {
  std::map<TitleId, Risk> by_title = look().with_disks_down;
  const auto note = [&](const TitleRef& title, const std::string& disk) {
    by_title.try_emplace(title->id, title).first->second.disks_damaged.push_back(disk);
  };
  for (const std::string& disk : view_.disks_up) {
    const wire::DiskReport::Reader report = **roster_.members().at(disk).report;
    if (in_doubt_.contains(disk) || report.getDamagedTitles() > report.getDamage().size()) {
      for (const auto& [name, title] : catalog_.by_name()) {
        if (title->layout.includes(disk)) note(title, disk);
      }
      continue;
    }
    for (const auto damage : report.getDamage()) {
      const TitleRef title = catalog_.find_current(TitleId{damage.getTitle()});
      if (title && title->layout.includes(disk)) note(title, disk);
    }
  }
  std::vector<Risk> risks;
  risks.reserve(by_title.size());
  for (auto& [id, risk] : by_title) risks.push_back(std::move(risk));
  std::ranges::sort(risks, {}, [](const Risk& risk) {
    return std::pair(risk.margin(), std::string_view(risk.title->name));
  });
  return risks;
}

bool Survey::can_serve() {
  const View& view = look();
  if (catalog_.by_name().empty())
    return view.disks_up.size() >= settings_.data_shards + settings_.parity_shards;
  return view.titles_lacking_a_stripe < catalog_.by_name().size();
}

Survey::View& Survey::look() {
  View now{catalog_.version(), settings_.map.all().version, roster_.disks_up(),
           roster_.disks_refusing_writes()};
  if (view_.catalog_version == now.catalog_version && view_.map_version == now.map_version &&
      view_.disks_up == now.disks_up && view_.refusing_writes == now.refusing_writes) {
    return view_;
  }
  view_ = std::move(now);

  const Placement placement(settings_, roster_);
  for (const auto& [name, title] : catalog_.by_name()) {
    Risk risk = risk_to(title);
    view_.titles_lacking_a_stripe += risk.lacks_a_stripe ? 1 : 0;
    if (!risk.disks_down.empty()) view_.with_disks_down.emplace(title->id, std::move(risk));
    if (settings_.heals && !title->is_live() && placement.is_misplaced(title->layout))
      view_.misplaced.push_back(title);
  }
  std::ranges::stable_sort(view_.misplaced, {}, [&](const TitleRef& title) {
    const auto risk = view_.with_disks_down.find(title->id);
    return risk == view_.with_disks_down.end() ? INT64_MAX : risk->second.margin();
  });
  // Viewers may still be on an old copy, and have only what is left of its redundancy.
  for (const TitleId id : catalog_.old_copies()) {
    Risk risk = risk_to(catalog_.find(id));
    risk.title = catalog_.find_by_origin(risk.title->origin);
    risk.lacks_a_stripe = false;
    if (!risk.disks_down.empty()) view_.with_disks_down.try_emplace(risk.title->id, risk);
  }
  return view_;
}

// Also counts the title for each of its disks.
Survey::Risk Survey::risk_to(const TitleRef& title) {
  Risk risk{title};
  std::vector<uint32_t> lost;
  for (uint32_t position = 0; position < title->layout.size(); ++position) {
    const std::string& disk = title->layout.ring()[position].disk;
    ++view_.titles_by_disk[disk];
    if (roster_.is_up(disk)) continue;
    risk.disks_down.push_back(disk);
    lost.push_back(position);
  }
  risk.lacks_a_stripe = !title->is_readable_without(lost);
  return risk;
}

}  // namespace nadcast
