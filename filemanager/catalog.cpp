#include "filemanager/catalog.hpp"

namespace nadcast {
namespace {

constexpr size_t kEntriesPerPage = 1024;
constexpr size_t kBytesPerPage = 512 * kKiB;

template <class Key>
void count_in(std::set<Key>& keys, const Key& key, int sign) {
  sign > 0 ? void(keys.insert(key)) : void(keys.erase(key));
}

}  // namespace

TitleRef Catalog::find(TitleId id) const {
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : found->second.title;
}

TitleRef Catalog::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : found->second;
}

TitleRef Catalog::find_by_origin(TitleId origin) const {
  const auto found = by_origin_.find(origin);
  return found == by_origin_.end() ? nullptr : found->second.back();
}

TitleRef Catalog::find_copy_or_replica(TitleId id) const {
  if (TitleRef copy = find(id)) return copy;
  TitleRef current = find_by_origin(id);
  return current && current->is_replica() ? current : nullptr;
}

bool Catalog::is_removed(TitleId id) const {
  if (tombstones_.empty()) return false;
  const auto found = entries_.find(id);
  return found != entries_.end() && !found->second.title;
}

Catalog::Share Catalog::share_of(const std::string& disk) const {
  const auto found = shares_.find(disk);
  return found == shares_.end() ? Share() : found->second;
}

bool Catalog::has_use_for(const std::string& disk) const {
  return share_of(disk).titles > 0 ||
         std::ranges::any_of(with_guests_, [&](TitleId id) { return find(id)->concerns(disk); });
}

void Catalog::add(TitleRef title) {
  if (is_removed(title->id)) return;
  learn_naming_from(*title);
  if (const Naming last = naming_of(title->family()); last.serial > title->record->getNamedAt())
    title = title->renamed(last);
  if (entries_.contains(title->id)) return revise(title);
  // All copies of a title have its name.
  const TitleRef sibling = find_by_origin(title->origin);
  if (is_removed(removal_of(title->origin)) || (sibling && sibling->name != title->name))
    return remove(title->id);
  if (is_removed(removal_of(title->naming().origin))) {
    remove(removal_of(title->origin));
    return remove(title->id);
  }
  append(title->id, title);
  count(*title, +1);
  by_origin_[title->origin].push_back(title);
  choose_current(title->origin, title->name);
  copies_.spread(title->id, nullptr, title);
}

void Catalog::remove(TitleId id) {
  if (is_removed(id)) return;
  // First, so that their space is free too by the time that this is acknowledged.
  remove_renditions_of(removal_of(id));
  for (const TitleRef& entry : namings_kept_for(removal_of(id))) remove(removal_of(entry->origin));
  const TitleRef title = find(id);
  append(id, nullptr);
  // A removal is acknowledged when the title's disks have this entry, and have freed its shards.
  copies_.spread(id, title ? title : find_by_origin(removal_of(id)), nullptr);
  while (const TitleRef copy = title ? nullptr : find_by_origin(removal_of(id))) remove(copy->id);
  if (!title) return;
  old_copies_.erase(id);
  std::erase(by_origin_.at(title->origin), title);
  count(*title, -1);
  choose_current(title->origin, title->name);
  // Readers of the log know only the current copy, which may now be an earlier one.
  if (const TitleRef current = find_by_origin(title->origin)) append(current->id, current);
  on_family_changed(title->naming().origin);
  hooks_.on_removed(id);
}

void Catalog::remove_renditions_of(TitleId origin) {
  for (auto next = renditions_.lower_bound({origin, {}});
       next != renditions_.end() && next->first == origin;
       next = renditions_.lower_bound({origin, {}}))
    remove(removal_of(find(next->second)->origin));
}

void Catalog::announce(TitleId origin) const {
  if (const TitleRef title = find_by_origin(origin)) hooks_.on_revised(*title);
}

void Catalog::remove_everywhere(TitleId id) {
  is_removed(id) ? append(id, nullptr) : remove(id);
  copies_.send_to_all(id);
}

void Catalog::revise(const TitleRef& title) {
  const TitleRef before = find(title->id);
  const bool is_the_same = title->name == before->name && title->origin == before->origin &&
                           title->is_replica() == before->is_replica() &&
                           title->layout.size() == before->layout.size();
  if (!is_the_same || title->record->getRevision() <= before->record->getRevision()) return;
  append(title->id, title);
  count(*before, -1);
  count(*title, +1);
  std::ranges::replace(by_origin_.at(title->origin), before, title);
  choose_current(title->origin, title->name);
  copies_.spread(title->id, before, title);
  hooks_.on_revised(*title);
}

void Catalog::choose_current(TitleId origin, const std::string& name) {
  give_up_name(origin, name);
  std::vector<TitleRef>& copies = by_origin_.at(origin);
  if (copies.empty()) return void(by_origin_.erase(origin));
  std::ranges::sort(copies, {}, [](const TitleRef& copy) {
    return std::pair(copy->record->getCopySerial(), copy->id);
  });
  for (size_t i = 0; i + 1 < copies.size(); ++i) old_copies_.insert(copies[i]->id);
  old_copies_.erase(copies.back()->id);
  claim_name(copies.back());
}

void Catalog::count_current(const Title& title, int sign) {
  hooks_.on_changed(title.name);
  if (title.is_rendition()) rendition_count_ += sign;
  if (title.is_replaced()) count_in(replaced_, title.origin, sign);
  if (is_hidden_name(title.name)) return;
  if (!title.is_file()) count_in(videos_, title.name, sign);
  listed_count_ += sign;
  if (title.is_replica()) replica_count_ += sign;
}

void Catalog::count(const Title& title, int sign) {
  if (title.record->getLayout().getGuests().size() > 0) count_in(with_guests_, title.id, sign);
  if (may_grow(*title.record)) count_in(recordings_, title.id, sign);
  if (title.is_rendition()) count_in(renditions_, {title.family(), title.id}, sign);
  if (title.is_naming()) count_in(naming_entries_, {title.naming().origin, title.id}, sign);
  if (title.layout.is_group()) group_count_ += sign;
  const uint64_t bytes = title.bytes_per_disk();
  for (const RingMember& member : title.layout.ring()) {
    Share& share = shares_[member.disk];
    share.bytes += sign * bytes;
    share.titles += sign;
  }
}

void Catalog::append(TitleId id, TitleRef title) {
  Entry& entry = entries_[id];
  log_.erase(entry.sequence);
  tombstones_.erase(entry.sequence);
  entry = {std::move(title), ++log_end_};
  log_.emplace_hint(log_.end(), log_end_, id);
  if (!entry.title) tombstones_.insert(log_end_);
}

// A reader that has missed a tombstone which is gone has to begin again.
void Catalog::write_page(wire::LogPosition::Reader after, wire::LogPage::Builder page) const {
  const bool is_first = after.getManager() != mandate_.incarnation ||
                        std::max(after.getSequence(), after.getSnapshot()) < dropped_;
  std::vector<std::pair<TitleId, TitleRef>> changes;
  size_t bytes = 0;
  auto next = is_first ? log_.begin() : log_.upper_bound(after.getSequence());
  for (; next != log_.end() && changes.size() < kEntriesPerPage && bytes < kBytesPerPage; ++next) {
    if (old_copies_.contains(next->second)) continue;
    TitleRef title = find(next->second);
    // Until it has a name again, it is as if removed: the reader may know it by an earlier one.
    if (title && nameless_.contains(title->origin)) title = nullptr;
    changes.emplace_back(next->second, title);
    bytes += title ? title->record.bytes().size() : 0;
  }
  auto entries = page.initEntries(count_of(changes));
  for (unsigned i = 0; i < entries.size(); ++i) {
    entries[i].setId(raw(changes[i].first));
    if (changes[i].second) entries[i].setTitle(*changes[i].second->record);
  }
  page.setIsFirst(is_first);
  page.setHasMore(next != log_.end());
  page.setDropped(dropped_);
  auto end = page.initEnd();
  end.setManager(mandate_.incarnation);
  end.setSequence(next == log_.end() ? log_end_ : next->first - 1);
  end.setSnapshot(is_first ? log_end_ : after.getSnapshot());
}

void Catalog::drop_tombstones(uint64_t through_sequence) {
  while (!tombstones_.empty() && *tombstones_.begin() <= through_sequence) {
    dropped_ = tombstones_.extract(tombstones_.begin()).value();
    entries_.erase(log_.extract(dropped_).mapped());
  }
}

}  // namespace nadcast
