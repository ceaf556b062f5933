// The part of Catalog that decides which title has which name.
//
// The disks keep a title's record under the name that it had then. A naming is an entry of its own,
// so one write renames a title with all its copies and renditions, whoever revises their records.
#include "filemanager/catalog.hpp"

namespace nadcast {
namespace {

// The second ids of the pairs that begin with this one.
std::vector<TitleId> listed_after(const std::set<std::pair<TitleId, TitleId>>& pairs,
                                  TitleId first) {
  std::vector<TitleId> ids;
  for (auto next = pairs.lower_bound({first, {}}); next != pairs.end() && next->first == first;
       ++next)
    ids.push_back(next->second);
  return ids;
}

}  // namespace

Naming Catalog::naming_of(TitleId origin) const {
  const auto found = namings_.find(origin);
  return found == namings_.end() ? Naming{origin} : found->second.naming;
}

TitleRef Catalog::some_of_family(TitleId origin) const {
  if (TitleRef title = find_by_origin(origin)) return title;
  const std::vector<TitleId> renditions = listed_after(renditions_, origin);
  return renditions.empty() ? nullptr : find(renditions.front());
}

std::vector<TitleRef> Catalog::namings_kept_for(TitleId origin) const {
  std::vector<TitleRef> entries;
  for (const TitleId id : listed_after(naming_entries_, origin)) {
    if (TitleRef entry = find_current(id)) entries.push_back(std::move(entry));
  }
  std::ranges::sort(entries, {}, [](const TitleRef& entry) { return entry->naming().serial; });
  return entries;
}

void Catalog::learn_naming_from(const Title& title) {
  const Naming naming = title.naming();
  if (naming.serial == 0 || is_removed(removal_of(naming.origin))) return;
  KnownNaming& known = namings_[naming.origin];
  if (title.is_naming() && !entries_.contains(title.id)) {
    known.entered = std::max(known.entered, title.record->getSerial());
    former_names_.emplace(title.record->getNaming().getFormerName(), title.id);
    to_review_.insert(naming.origin);
  }
  if (naming.serial <= known.naming.serial) return;
  known.naming = naming;
  rename_copies_of(naming.origin, naming);
  for (const TitleId id : listed_after(renditions_, naming.origin))
    rename_copies_of(find(id)->origin, naming);
}

void Catalog::rename_copies_of(TitleId origin, const Naming& naming) {
  const auto copies = by_origin_.find(origin);
  if (copies == by_origin_.end()) return;
  const std::string former = copies->second.back()->name;
  for (TitleRef& copy : copies->second) {
    copy = copy->renamed(naming);
    append(copy->id, copy);
  }
  choose_current(origin, former);
  announce(origin);
}

void Catalog::on_family_changed(TitleId origin) {
  if (!namings_.contains(origin) || some_of_family(origin)) return;
  namings_kept_for(origin).empty() ? void(namings_.erase(origin)) : void(to_review_.insert(origin));
}

// A replica's new name was given in another cluster, and takes nothing from our own titles.
std::pair<bool, uint64_t> Catalog::claim_of(const Title& title) const {
  const auto known = namings_.find(title.family());
  if (known == namings_.end()) return {true, title.record->getSerial()};
  return {!title.is_replica(), std::max(title.record->getSerial(), known->second.entered)};
}

void Catalog::claim_name(const TitleRef& title) {
  if (const TitleRef rival = find(title->name)) {
    if (claim_of(*title) < claim_of(*rival)) return void(nameless_.insert(title->origin));
    give_up_name(rival->origin, rival->name);
    nameless_.insert(rival->origin);
  }
  by_name_[title->name] = title;
  count_current(*title, +1);
}

void Catalog::give_up_name(TitleId origin, const std::string& name) {
  nameless_.erase(origin);
  const auto named = by_name_.find(name);
  if (named == by_name_.end() || named->second->origin != origin) return;
  count_current(*by_name_.extract(named).mapped(), -1);
}

void Catalog::name_the_nameless() {
  for (const TitleId origin : std::set(nameless_)) {
    const TitleRef title = find_by_origin(origin);
    choose_current(origin, title->name);
    if (!nameless_.contains(origin)) append(title->id, title);
  }
}

bool Catalog::is_unsettled(const std::string& name) const {
  const auto [begin, end] = former_names_.equal_range(name);
  return std::any_of(begin, end,
                     [&](const auto& entry) { return !copies_.is_durable(entry.second); }) ||
         std::ranges::any_of(nameless_,
                             [&](TitleId origin) { return find_by_origin(origin)->name == name; });
}

void Catalog::forget_settled_names() {
  std::erase_if(former_names_, [&](const auto& entry) { return copies_.is_durable(entry.second); });
}

}  // namespace nadcast
