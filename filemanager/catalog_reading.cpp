// The half of CatalogCopies that finds out what the disks hold, and fetches what the catalog lacks.
#include <fmt/core.h>

#include "filemanager/catalog.hpp"

namespace nadcast {
namespace {

constexpr size_t kRecordsPerFetch = 1024;
constexpr Duration kAskAgainAfter = 1s;

}  // namespace

const CatalogCopies::Held* CatalogCopies::Copy::find_unknown(TitleId id) const {
  const auto found = std::ranges::lower_bound(unknown, id, {}, &Held::id);
  return found != unknown.end() && found->id == id ? &*found : nullptr;
}

void CatalogCopies::on_inventory(const std::string& disk, wire::Inventory::Reader inventory) {
  const Roster::Member& member = roster_.members().at(disk);
  dropped_ = std::max(dropped_, inventory.getHorizon().getDropped());
  to_pass_ = std::max(to_pass_, dropped_);
  Copy& copy = copies_[disk] = {.is_whole = member.is_voter || member.feature_level < kMapLevel,
                                .is_stale = inventory.getHorizon().getPassed() < dropped_,
                                .passed = inventory.getHorizon().getPassed()};
  for (const uint64_t id : inventory.getUnfinished()) on_unfinished(disk, TitleId{id});
  compare(disk, copy, inventory);
}

void CatalogCopies::on_unfinished(const std::string& disk, TitleId id) {
  const auto copy = copies_.find(disk);
  if (copy == copies_.end()) return;
  copy->second.unfinished.insert(id);
  if (catalog_.entries().contains(id)) copy->second.lacks.insert(id);
}

void CatalogCopies::on_inventory_page(const std::string& disk, wire::Inventory::Reader page) {
  const auto copy = copies_.find(disk);
  const Roster::Member* member = roster_.find(disk);
  if (copy != copies_.end() && member && page.getEpoch() == mandate_.epoch &&
      page.getLife() == member->joined_incarnation &&
      copy->second.unlisted_from == TitleId{page.getFirstId()})
    compare(disk, copy->second, page);
}

void CatalogCopies::compare(const std::string& disk, Copy& copy, wire::Inventory::Reader page) {
  const TitleId first{page.getFirstId()};
  const TitleId next{page.getNextId()};
  const bool is_last = next <= first;
  for (const uint64_t id : page.getTombstones()) {
    if (!catalog_.is_removed(TitleId{id})) catalog_.remove_everywhere(TitleId{id});
    copy.tombstones.insert(TitleId{id});
    copy.lacks.erase(TitleId{id});
  }
  // Outside the loop, as each getter counts its whole list against the message's traversal limit.
  const auto titles = page.getTitles();
  const auto revisions = page.getRevisions();
  std::vector<Held> held(titles.size());
  for (unsigned i = 0; i < titles.size(); ++i)
    held[i] = {TitleId{titles[i]}, i < revisions.size() ? revisions[i] : 0};
  std::ranges::sort(held, {}, &Held::id);

  auto listed = held.begin();
  const auto& entries = catalog_.entries();
  const auto end = is_last ? entries.end() : entries.lower_bound(next);
  for (auto entry = entries.lower_bound(first); entry != end; ++entry) {
    const TitleId id = entry->first;
    const TitleRef& title = entry->second.title;
    for (; listed != held.end() && listed->id < id; ++listed) copy.unknown.push_back(*listed);
    if (listed == held.end() || listed->id != id) {
      // A tombstone may be that of a put whose shards are still on their way to any disk.
      if (title ? copy.is_whole || title->concerns(disk) : !copy.tombstones.contains(id))
        copy.lacks.insert(id);
      continue;
    }
    if (!title || listed->revision < title->record->getRevision()) {
      copy.lacks.insert(id);
    } else if (listed->revision > title->record->getRevision()) {
      copy.unknown.push_back(*listed);
    }
    ++listed;
  }
  copy.unknown.insert(copy.unknown.end(), listed, held.end());
  copy.unlisted_from = is_last ? std::nullopt : std::optional(next);
  copy.page_asked.reset();
  tick();
}

void CatalogCopies::ask_for_page(const std::string& disk, Copy& copy) {
  const bool is_awaited = copy.page_asked && ports_.now() - *copy.page_asked < kAskAgainAfter;
  if (!copy.unlisted_from || is_awaited || !roster_.is_up(disk)) return;
  if (!is_open_ && !roster_.is_voter(disk)) return;
  copy.page_asked = ports_.now();
  Message message;
  auto request = message->initListEntries();
  request.setEpoch(mandate_.epoch);
  request.setFirstId(raw(*copy.unlisted_from));
  ports_.send(disk, message);
}

void CatalogCopies::begin_reading(const CatalogMirror* mirror) {
  if (std::exchange(is_reading_, true)) return;
  mirror_ = mirror;
  for (auto& [disk, copy] : copies_) copy.is_stale = copy.passed < dropped_;
  fetch_unknown();
}

void CatalogCopies::open() {
  is_open_ = true;
  mirror_ = nullptr;
  tick();
}

bool CatalogCopies::is_known(const Held& held) const {
  const auto entry = catalog_.entries().find(held.id);
  if (entry == catalog_.entries().end()) return unreadable_.contains(held.id);
  return !entry->second.title || entry->second.title->record->getRevision() >= held.revision ||
         unreadable_.contains(held.id);
}

void CatalogCopies::pass_over_known() {
  for (auto& [disk, copy] : copies_) {
    while (!copy.unknown.empty() && is_known(copy.unknown.front())) copy.unknown.pop_front();
    knows_all_titles_ |= is_reading_ && copy.is_read() && !copy.is_stale && copy.passed > 0;
  }
  const auto is_read = [&](const std::string& disk) {
    const auto copy = copies_.find(disk);
    return copy == copies_.end() ? roster_.members().at(disk).is_retired : copy->second.is_read();
  };
  knows_all_titles_ =
      knows_all_titles_ || (is_open_ && std::ranges::all_of(roster_.disks(), is_read));
}

// Stale disks come last, when all that is still alive is known from the others.
std::vector<std::string> CatalogCopies::disks_to_fetch_from() const {
  std::vector<std::string> sound;
  std::vector<std::string> stale;
  bool awaits_sound = false;
  for (const auto& [disk, copy] : copies_) {
    if (!roster_.is_up(disk) || copy.is_read() || (!is_open_ && !roster_.is_voter(disk))) continue;
    awaits_sound |= !copy.is_stale;
    if (!copy.unknown.empty()) (copy.is_stale ? stale : sound).push_back(disk);
  }
  return !sound.empty() || (awaits_sound && !is_open_) ? sound : stale;
}

// From one disk at a time, as they mostly hold the same; and by turns, in case one cannot answer.
void CatalogCopies::fetch_unknown() {
  pass_over_known();
  if (!is_reading_ || (fetch_sent_ && ports_.now() - *fetch_sent_ < kAskAgainAfter)) return;
  const std::vector<std::string> holders = disks_to_fetch_from();
  if (holders.empty()) return;
  const std::string& disk = holders[fetches_++ % holders.size()];
  const Copy& copy = copies_.at(disk);
  std::vector<TitleId> ids;
  for (auto held = copy.unknown.begin();
       held != copy.unknown.end() && ids.size() < kRecordsPerFetch; ++held) {
    const TitleRef mirrored = mirror_ && !copy.is_stale ? mirror_->find(held->id) : nullptr;
    if (mirrored && mirrored->record->getRevision() == held->revision) {
      catalog_.add(mirrored);
    } else if (!is_known(*held)) {
      ids.push_back(held->id);
    }
  }
  if (ids.empty()) {
    copies_.at(disk).unknown.clear();
    return fetch_unknown();
  }
  Message message;
  write_ids(message->initFetchEntries(count_of(ids)), ids);
  ports_.send(disk, message);
  fetch_sent_ = ports_.now();
}

void CatalogCopies::on_entries(const std::string& disk,
                               capnp::List<wire::CatalogEntry>::Reader entries) {
  const auto copy = copies_.find(disk);
  if (copy == copies_.end() || !is_reading_) return;
  for (const auto entry : entries) {
    const TitleId id{entry.getId()};
    const Held* held = copy->second.find_unknown(id);
    if (!held) continue;
    const Result<TitleRef> title = Title::from(entry.getTitle());
    const bool may_have_missed_removal = copy->second.passed < dropped_ && !catalog_.find(id) &&
                                         entry.getTitle().getCopySerial() <= dropped_;
    if (may_have_missed_removal && knows_all_titles_) {
      catalog_.remove(id);
    } else if (title) {
      catalog_.add(*title);
    }
    if (is_known(*held)) continue;
    ports_.warn(fmt::format("the record of title {:016x} is unreadable", raw(id)));
    unreadable_.insert(id);
  }
  if (entries.size() > 0) fetch_sent_.reset();
  fetch_unknown();
}

std::vector<std::string> CatalogCopies::disks_listed() const {
  std::vector<std::string> disks;
  for (const auto& [disk, copy] : copies_) {
    if (roster_.is_up(disk) && !copy.unlisted_from) disks.push_back(disk);
  }
  return disks;
}

std::vector<std::string> CatalogCopies::disks_read() const {
  std::vector<std::string> disks = disks_listed();
  std::erase_if(disks, [&](const std::string& disk) { return !copies_.at(disk).is_read(); });
  return disks;
}

}  // namespace nadcast
